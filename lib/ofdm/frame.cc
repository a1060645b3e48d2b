// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/frame.h"

#include "common/random.h"
#include "common/require.h"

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

frame::frame(const numerology& sizes, int tx, int pilot_spacing, std::uint64_t seed)
    : d_sizes(sizes), d_tx(tx), d_pilot_spacing(pilot_spacing)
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
            pilot_comb& comb = d_combs.emplace_back(pilot_comb{symbol, antenna, {}, {}});
            for (int k = 0; k < sizes.subcarriers; ++k) {
                if ((sizes.frequency(k) - shift - antenna) % pilot_spacing != 0)
                    continue;
                comb.subcarriers.push_back(k);
                comb.values.push_back(level * random.qpsk_symbol());
                is_pilot[symbol * sizes.subcarriers + k] = true;
            }
        }
    }
    const int stride = spreading_stride(sizes.subcarriers);
    for (int i = 0; i < sizes.subcarriers; ++i)
        for (int symbol = 0, k = i * stride % sizes.subcarriers;
             symbol < numerology::symbols; ++symbol)
            if (!is_pilot[symbol * sizes.subcarriers + k])
                d_data.push_back(
                    {static_cast<std::uint16_t>(symbol), static_cast<std::uint16_t>(k)});

    for (int vector = 0; vector < vectors(); ++vector)
        d_by_subcarrier.push_back({offset(d_data[vector]), vector});
    std::stable_sort(d_by_subcarrier.begin(), d_by_subcarrier.end(),
                     [this](const data_element& a, const data_element& b) {
                         return d_data[a.vector].subcarrier < d_data[b.vector].subcarrier;
                     });
}

template <class Grids, class Vectors, class Copy>
void frame::pair_up(Grids grids, int antennas, Vectors vectors, Copy copy) const
{
    const auto walk = [&](auto count) {
        std::array<std::decay_t<decltype(*grids)>, max_rx>
            starts{}; // cannot alias a store
        std::copy_n(grids, antennas, starts.begin());
        for (const data_element element : d_by_subcarrier)
            for (int antenna = 0; antenna < count; ++antenna)
                copy(starts[antenna] + element.offset,
                     vectors + element.vector * count + antenna);
    };
    if (antennas == 4) // the usual case gets its loop unrolled
        walk(std::integral_constant<int, 4>());
    else
        walk(antennas);
}

void frame::build(const cfloat* symbols, cfloat* const* grids) const
{
    const int width = d_sizes.subcarriers;
    for (const pilot_comb& comb : d_combs) {
        cfloat* row = grids[comb.antenna] + comb.symbol * width;
        std::fill_n(row, width, cfloat{});
        for (std::size_t i = 0; i < comb.values.size(); ++i)
            row[comb.subcarriers[i]] = comb.values[i];
    }
    pair_up(grids, d_tx, symbols, [](cfloat* in_grid, const cfloat* in_vector) {
        std::memcpy(in_grid, in_vector, sizeof(cfloat));
    });
}

void frame::extract(const cfloat* const* grids, int rx, cfloat* r) const
{
    pair_up(grids, rx, r, [](const cfloat* in_grid, cfloat* in_vector) {
        std::memcpy(in_vector, in_grid, sizeof(cfloat));
    });
}

} // namespace gr::ulbc
