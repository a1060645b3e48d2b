// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/turbo_code.h>

#include "common/gather.h"
#include "common/require.h"
#include "turbo/interleavers.h"
#include "turbo/rate_matching.h"
#include "turbo/unpunctured_encoder.h"

#include <algorithm>

namespace gr::ulbc {

int turbo_code::coded_bits(int k, code_rate rate)
{
    constexpr std::array<std::pair<int, int>, names<code_rate>::list.size()> fractions{
        {{1, 3}, {1, 2}, {2, 3}, {3, 4}, {1, 4}, {5, 6}, {3, 7}, {4, 7}}};
    const auto [above, under] = fractions.at(static_cast<int>(rate));
    return (under * k + above - 1) / above +
           (rate == code_rate::one_third ? tail_bits : 0);
}

turbo_code::turbo_code(int k,
                       code_rate rate,
                       interleaver_kind interleaver,
                       std::uint64_t seed,
                       std::optional<int> redundancy_version)
{
    require_range("k (bits in a turbo block)", k, min_k, max_k);
    require_range("redundancy_version", redundancy_version.value_or(0), 0,
                  redundancy_versions - 1);
    d_permutation = make_interleaver(interleaver, k, seed);
    d_sent = redundancy_version || needs_circular_buffer(rate)
                 ? circular_buffer_places(k, rate, redundancy_version.value_or(0))
                 : punctured_places(k, rate);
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
