// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/frame.h"

#include <gnuradio/ulbc/span.h>

#include "common/gather.h"
#include "common/random.h"
#include "common/require.h"
#include "common/sample_kernels.h"

#include <algorithm>
#include <cstring>

namespace gr::ulbc {
namespace {

//! A step through all subcarriers of about 0.382 of their number, the golden section.
int spreading_stride(int subcarriers)
{
    int stride = subcarriers * 382 / 1000;
    while (std::gcd(stride, subcarriers) != 1)
        ++stride;
    return stride;
}

} // namespace

void pilot_comb::observe(const cfloat* row, cfloat* out) const
{
    gather(row, subcarriers, out);
    multiply(out, 0, inverses.data(), static_cast<int>(inverses.size()), out);
}

frame::frame(const numerology& sizes,
             int tx,
             int pilot_spacing,
             std::uint64_t seed,
             subframe_length length)
    : d_sizes(sizes), d_length(length), d_tx(tx), d_pilot_spacing(pilot_spacing)
{
    require(pilot_spacing >= tx && pilot_spacing <= max_pilot_spacing,
            "pilot_spacing must be from tx = ", tx, " to ", max_pilot_spacing, ", not ",
            pilot_spacing);
    random_source random(seed, purpose::pilots);
    const float level = std::sqrt(static_cast<float>(tx) / 2);
    std::vector<bool> is_pilot(sizes.grid_size());
    for (const int symbol : pilot_symbols) {
        const int shift = symbol == pilot_symbols[0] ? 0 : pilot_spacing / 2;
        for (int antenna = 0; antenna < tx; ++antenna) {
            pilot_comb& comb =
                d_combs.emplace_back(pilot_comb{symbol, antenna, {}, {}, {}});
            for (int k = 0; k < sizes.subcarriers; ++k) {
                if ((sizes.frequency(k) - shift - antenna) % pilot_spacing != 0)
                    continue;
                comb.subcarriers.push_back(k);
                comb.values.push_back(level * random.qpsk_symbol());
                comb.inverses.push_back(1.0F / comb.values.back());
                is_pilot[symbol * sizes.subcarriers + k] = true;
            }
        }
    }
    const int stride = spreading_stride(sizes.subcarriers);
    for (int i = 0; i < sizes.subcarriers; ++i)
        for (int symbol = 0, k = i * stride % sizes.subcarriers;
             symbol < numerology::symbols; ++symbol)
            if (length.has(symbol) && !is_pilot[symbol * sizes.subcarriers + k])
                d_data.push_back(
                    {static_cast<std::uint16_t>(symbol), static_cast<std::uint16_t>(k)});
}

template <class Grids, class Vectors, class Copy>
void frame::pair_up(
    Grids grids, int antennas, int first, int count, Vectors vectors, Copy copy) const
{
    const auto walk = [&](auto size) {
        // Copies cannot alias a store.
        std::array<std::decay_t<decltype(*grids)>, max_rx> starts{};
        std::copy_n(grids, antennas, starts.begin());
        const int width = d_sizes.subcarriers;
        for (const resource_element at : span(d_data.data() + first, count))
            for (int antenna = 0; antenna < size; ++antenna)
                copy(starts[antenna] + at.symbol * width + at.subcarrier, vectors++);
    };
    if (antennas == 4) // the usual case gets its loop unrolled
        walk(std::integral_constant<int, 4>());
    else
        walk(antennas);
}

void frame::write_pilots(cfloat* const* grids) const
{
    for (const pilot_comb& comb : d_combs) {
        for (int antenna = 0; antenna < d_tx; ++antenna) {
            cfloat* row = grids[antenna] + comb.symbol * d_sizes.subcarriers;
            for (std::size_t i = 0; i < comb.values.size(); ++i)
                row[comb.subcarriers[i]] = antenna == comb.antenna ? comb.values[i] : 0;
        }
    }
}

void frame::extract(
    const cfloat* const* grids, int antennas, int first, int count, cfloat* vectors) const
{
    pair_up(grids, antennas, first, count, vectors,
            [](const cfloat* in_grid, cfloat* in_vector) {
                std::memcpy(in_vector, in_grid, sizeof(cfloat));
            });
}

void frame::insert(
    const cfloat* vectors, int antennas, int first, int count, cfloat* const* grids) const
{
    pair_up(grids, antennas, first, count, vectors,
            [](cfloat* in_grid, const cfloat* in_vector) {
                std::memcpy(in_grid, in_vector, sizeof(cfloat));
            });
}

} // namespace gr::ulbc
