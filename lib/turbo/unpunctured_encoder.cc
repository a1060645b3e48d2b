// SPDX-License-Identifier: GPL-3.0-or-later
#include "turbo/unpunctured_encoder.h"

#include "common/bits.h"
#include "common/gather.h"
#include "turbo/trellis.h"

namespace gr::ulbc {
namespace {

struct eight_steps {
    std::uint8_t parity;
    std::uint8_t state;
};

//! By first state and input byte.
constexpr auto byte_trellis = [] {
    std::array<std::array<eight_steps, 256>, trellis::states> table{};
    for (int first = 0; first < trellis::states; ++first) {
        for (int byte = 0; byte < 256; ++byte) {
            int state = first;
            int parity = 0;
            for (int bit = 7; bit >= 0; --bit) {
                parity |= trellis::parity(state, byte >> bit & 1) << bit;
                state = trellis::next(state, byte >> bit & 1);
            }
            table[first][byte] = {std::uint8_t(parity), std::uint8_t(state)};
        }
    }
    return table;
}();

int part_size(int k) { return (k + 7) / 8 * 8; }

} // namespace

unpunctured_encoder::unpunctured_encoder(int k)
    : d_k(k), d_part(part_size(k)), d_bits(3 * d_part + turbo_code::tail_bits)
{
}

std::vector<int> unpunctured_encoder::places(const turbo_code& code,
                                             const std::vector<int>& order)
{
    const int k = code.k();
    const int part = part_size(k);
    std::vector<int> result(code.n());
    for (int i = 0; i < code.n(); ++i) {
        const int sent = code.sent()[order.empty() ? i : order[i]];
        result[i] =
            sent < 3 * k ? sent % 3 * part + part - k + sent / 3 : sent + 3 * (part - k);
    }
    return result;
}

const std::uint8_t* unpunctured_encoder::encode(const std::vector<int>& permutation)
{
    const int part = d_part;
    std::uint8_t* x = d_bits.data();
    std::uint8_t* z = x + part;
    std::uint8_t* second = z + part; // its input, until the parity replaces that
    gather(input(), permutation, second + part - d_k);
    std::array<eight_steps, 2> last{};
    for (int i = 0; i < part; i += 8) {
        last = {byte_trellis[last[0].state][pack_bits(x + i)],
                byte_trellis[last[1].state][pack_bits(second + i)]};
        unpack_bits(last[0].parity, z + i);
        unpack_bits(last[1].parity, second + i);
    }
    std::uint8_t* tail = second + part;
    for (int state : {last[0].state, last[1].state}) {
        for (int step = 0; step < trellis::memory; ++step) {
            const int input = trellis::feedback(state);
            *tail++ = input;
            *tail++ = trellis::parity(state, input);
            state = trellis::next(state, input);
        }
    }
    return x;
}

} // namespace gr::ulbc
