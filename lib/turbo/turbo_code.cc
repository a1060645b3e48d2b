// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/turbo_code.h>

#include "common/gather.h"
#include "common/require.h"
#include "turbo/interleavers.h"
#include "turbo/unpunctured_encoder.h"

#include <algorithm>

namespace gr::ulbc {
namespace {

/*!
 * Which of one encoder's k parity bits are sent: `count` of them, on a regular grid of
 * which evenly spaced points are left out. At rate 1/2 this is the usual pattern, even
 * bits from the first encoder and odd ones from the second, less room for the tail.
 */
std::vector<bool> kept_parity(int k, code_rate rate, int encoder, int count)
{
    constexpr std::array periods{1, 2, 4, 6};
    const int period = periods.at(static_cast<int>(rate));
    const int first = encoder * period / 2;
    const std::int64_t points = (k - first + period - 1) / period;
    std::vector<bool> kept(k);
    for (std::int64_t i = 0; i < count; ++i)
        kept[first + period * ((2 * i + 1) * points / (2 * count))] = true;
    return kept;
}

} // namespace

int turbo_code::coded_bits(int k, code_rate rate)
{
    switch (rate) {
    case code_rate::one_third:
        return 3 * k + tail_bits;
    case code_rate::one_half:
        return 2 * k;
    case code_rate::two_thirds:
        return (3 * k + 1) / 2;
    default:
        return (4 * k + 2) / 3;
    }
}

turbo_code::turbo_code(int k,
                       code_rate rate,
                       interleaver_kind interleaver,
                       std::uint64_t seed)
{
    require_range("k (bits in a turbo block)", k, min_k, max_k);
    d_permutation = make_interleaver(interleaver, k, seed);

    const int parity_bits = coded_bits(k, rate) - k - tail_bits;
    const std::array kept{kept_parity(k, rate, 0, (parity_bits + 1) / 2),
                          kept_parity(k, rate, 1, parity_bits / 2)};
    for (int i = 0; i < k; ++i) {
        d_sent.push_back(3 * i);
        for (int encoder = 0; encoder < 2; ++encoder)
            if (kept[encoder][i])
                d_sent.push_back(3 * i + 1 + encoder);
    }
    for (int i = 0; i < tail_bits; ++i)
        d_sent.push_back(3 * k + i);
    d_places = unpunctured_encoder::places(*this, {});
}

void turbo_code::encode(const std::uint8_t* bits, std::uint8_t* codeword) const
{
    unpunctured_encoder word(k());
    std::transform(bits, bits + k(), word.input(),
                   [](std::uint8_t bit) { return bit & 1; });
    gather(word.encode(d_permutation), d_places, codeword);
}

} // namespace gr::ulbc
