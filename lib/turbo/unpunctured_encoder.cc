// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/unpunctured_encoder.h"

#include "common/gather.h"
#include "turbo/trellis.h"

#include <utility>

namespace gr::ulbc {
namespace {

//! One constituent encoder. `entered` has three zeros before it. `parity` may be `input`.
void encode_constituent(const std::uint8_t* input,
                        int k,
                        std::uint8_t* entered,
                        std::uint8_t* parity,
                        std::uint8_t* tail)
{
    std::uint8_t s1 = 0;
    std::uint8_t s2 = 0;
    std::uint8_t s3 = 0;
#pragma GCC unroll 6
    for (int i = 0; i < k; ++i)
        s3 = std::exchange(s2, std::exchange(s1, entered[i] = input[i] ^ s2 ^ s3));
    for (int i = 0; i < k; ++i)
        parity[i] = entered[i] ^ entered[i - 1] ^ entered[i - 3];
    for (int step = 0; step < trellis::memory; ++step) {
        *tail++ = s2 ^ s3;
        *tail++ = s1 ^ s3;
        s3 = std::exchange(s2, std::exchange(s1, 0));
    }
}

} // namespace

unpunctured_encoder::unpunctured_encoder(int k)
    : d_k(k), d_bits(3 * k + turbo_code::tail_bits), d_registers(trellis::memory + k)
{
}

std::vector<int> unpunctured_encoder::places(const turbo_code& code,
                                             const std::vector<int>& order)
{
    const int k = code.k();
    std::vector<int> result(code.n());
    for (int i = 0; i < code.n(); ++i) {
        const int sent = code.sent()[order.empty() ? i : order[i]];
        result[i] = sent < 3 * k ? sent % 3 * k + sent / 3 : sent;
    }
    return result;
}

const std::uint8_t* unpunctured_encoder::encode(const std::vector<int>& permutation)
{
    std::uint8_t* x = d_bits.data();
    std::uint8_t* second = x + 2 * d_k; // its input, until the parity replaces that
    std::uint8_t* tail = x + 3 * d_k;
    std::uint8_t* entered = &d_registers[trellis::memory];
    gather(x, permutation, second);
    encode_constituent(x, d_k, entered, x + d_k, tail);
    encode_constituent(second, d_k, entered, second, tail + turbo_code::tail_bits / 2);
    return x;
}

} // namespace gr::ulbc
