// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/stream_cleaner.h"

#include "common/median.h"
#include "common/sample_kernels.h"

#include <algorithm>
#include <utility>

namespace gr::ulbc {
namespace {

//! Over the mean power. A Gaussian signal passes it once in 5e8 samples.
constexpr float impulse_level = 20;
//! The spectrum is looked at after so many hops, and whenever the power rises by half.
constexpr int watch_interval = 16;
//! The exciser goes on for so many hops after it last found something.
constexpr int excision_hold = 32;
//! The own copy has room for so many times what it must keep.
constexpr int slack = 6;

} // namespace

// A block is shorter than the zeros that end a burst, so a lone burst comes out at once.
stream_cleaner::stream_cleaner(
    const numerology& sizes, int tx, int streams, int rx, int reach)
    : d_rx(rx), d_hop(sizes.fft_size), d_block(std::max(32, d_hop / 16)), d_reach(reach),
      d_kept(reach + 3 * d_hop), d_exciser(sizes, tx, streams, rx),
      d_own(rx, slack * d_kept)
{
}

void stream_cleaner::restart()
{
    d_position = d_ready = 0;
    d_own_end = INT64_MIN;
    d_levels = {};
    d_exciser.restart();
    d_hop_energy = d_last_hop_energy = 0;
    d_hops_unwatched = d_hops_to_excise = 0;
}

sample_view stream_cleaner::whole(const sample_view& input, std::int64_t end) const
{
    if (d_own_end >= d_position)
        return {d_own.data(), d_own_first, end};
    return {input.streams, input.first, end};
}

sample_view stream_cleaner::output(const sample_view& input) const
{
    return whole(input, std::min(d_ready, input.end));
}

void stream_cleaner::copy_block(const sample_view& input)
{
    const std::int64_t end = d_position + d_block;
    if (d_own_end == end)
        return;
    const bool in_use = d_own_end == d_position;
    if (!in_use || end - d_own_first > std::int64_t{slack} * d_kept) {
        const int count = in_use ? d_kept : d_reach + d_block;
        const sample_view from = whole(input, d_position);
        for (int antenna = 0; antenna < d_rx; ++antenna)
            std::copy_n(from.at(antenna, d_position - count), count,
                        d_own[antenna] + d_kept - count);
        d_own_first = d_position - d_kept;
    }
    const auto there = std::clamp<std::int64_t>(input.end - d_position, 0, d_block);
    for (int antenna = 0; antenna < d_rx; ++antenna) {
        cfloat* block = own(antenna, d_position);
        if (there > 0)
            std::copy_n(input.at(antenna, d_position), there, block);
        std::fill(block + there, block + d_block, 0);
    }
    d_own_end = end;
}

//! What the block's mean power would be without impulses. Where a burst starts within the
//! block, that is the power at its end.
float stream_cleaner::typical_power(const cfloat* samples)
{
    d_powers.resize(d_block);
    std::transform(samples, samples + d_block, d_powers.begin(), [](cfloat sample) {
        return std::isfinite(std::norm(sample)) ? std::norm(sample) : 0;
    });
    std::partial_sort(d_powers.end() - 4, d_powers.end() - 1, d_powers.end());
    const float at_end = d_powers[d_block - 2];
    return std::max(median_of(d_powers) / static_cast<float>(M_LN2), at_end);
}

//! Returns the energy that is left in the antenna's block.
float stream_cleaner::blank(const sample_view& input, int antenna, sample_powers powers)
{
    float& level = d_levels[antenna];
    if (!std::isfinite(powers.sum) || powers.peak > impulse_level * level) {
        const cfloat* samples = whole(input, 0).at(antenna, d_position);
        const float limit =
            std::min(impulse_level * std::max(level, typical_power(samples)), 1e35F);
        const auto is_bad = [limit](cfloat sample) {
            return !(std::norm(sample) <= limit);
        };
        if (std::any_of(samples, samples + d_block, is_bad)) {
            copy_block(input);
            cfloat* block = own(antenna, d_position);
            std::replace_if(block, block + d_block, is_bad, 0);
            d_last_change = d_position;
            powers = measure_powers(block, d_block);
        }
    }
    const float mean = powers.sum / static_cast<float>(d_block);
    level = std::max(mean, (level + mean) / 2);
    return powers.sum;
}

//! For the frame that ends with this block.
void stream_cleaner::watch_spectrum(const sample_view& input)
{
    const std::int64_t end = d_position + d_block;
    const bool risen = d_hop_energy > 1.5 * d_last_hop_energy;
    d_last_hop_energy = std::exchange(d_hop_energy, 0);
    if (d_hops_to_excise == 0 && ++d_hops_unwatched < watch_interval && !risen)
        return;
    d_hops_unwatched = 0;
    if (d_exciser.examine(whole(input, end), end)) {
        if (d_hops_to_excise == 0)
            d_exciser.forget_overlap();
        d_hops_to_excise = excision_hold;
    }
    if (d_hops_to_excise == 0)
        return;
    --d_hops_to_excise;
    copy_block(input);
    std::array<cfloat*, max_rx> first_half{};
    for (int antenna = 0; antenna < d_rx; ++antenna)
        first_half[antenna] = own(antenna, end - 2 * std::int64_t{d_hop});
    d_exciser.subtract(first_half.data());
    d_last_change = d_position;
    d_ready = std::max(d_ready, end - d_hop);
}

bool stream_cleaner::step(const sample_view& input, bool last)
{
    const std::int64_t end = d_position + d_block;
    if (end > input.end && !(last && d_ready < input.end))
        return false;
    if (d_position - d_last_change > d_kept)
        d_own_end = INT64_MIN;
    if (d_own_end == d_position || end > input.end)
        copy_block(input);
    const sample_view samples = whole(input, end);
    measure_powers(samples.streams, d_rx, d_position - samples.first, d_block,
                   d_measured.data());
    for (int antenna = 0; antenna < d_rx; ++antenna)
        d_hop_energy += blank(input, antenna, d_measured[antenna]);
    if (end % d_hop == 0)
        watch_spectrum(input);
    d_position = end;
    if (d_hops_to_excise == 0)
        d_ready = end;
    return true;
}

} // namespace gr::ulbc
