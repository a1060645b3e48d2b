// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/link_config.h>

#include "common/require.h"
#include "link/subframe_format.h"

namespace gr::ulbc {

link_config::link_config(const link_parameters& parameters) : d_parameters(parameters)
{
    const link_parameters& p = parameters;
    require_antennas(p.tx, p.rx);
    require_range("iterations", p.iterations, 1, max_log_decoder::max_iterations);
    for (std::size_t i = 0; i < d_frames.size(); ++i)
        d_frames[i] = std::make_shared<frame>(
            numerology(p.bandwidth), p.tx, p.pilot_spacing.value_or(p.tx), p.seed,
            subframe_length{subframe_length::choices.at(i)});
    if (p.bandwidth > 1e3) // in Hz
        d_parameters.bandwidth /= 1e6;

    const transmission usual{streams(), p.modulation, p.rate};
    d_burst_format =
        p.burst_format.value_or(beyond_format_1(usual, p.tx).empty() ? 1 : 2);
    d_code =
        std::make_shared<turbo_code>(packet_code(*this, default_transmission(*this)));
}

interleaver_kind link_config::interleaver() const
{
    return interleaver_of(*this, default_transmission(*this));
}

const numerology& link_config::sizes() const { return layout().sizes(); }

int link_config::pilot_spacing() const { return layout().pilot_spacing(); }

std::vector<std::vector<int>> link_config::pilot_antennas() const
{
    std::vector<std::vector<int>> grid(numerology::symbols,
                                       std::vector<int>(sizes().subcarriers, -1));
    for (const pilot_comb& comb : layout().combs())
        for (const int subcarrier : comb.subcarriers)
            grid[comb.symbol][subcarrier] = comb.antenna;
    return grid;
}

int link_config::vectors_per_subframe() const { return layout().vectors(); }

int link_config::payload_bytes() const { return (code().k() - crc_bits) / 8; }

double link_config::bit_rate() const
{
    return packets_per_subframe() * code().k() * sizes().sample_rate() /
           sizes().subframe_samples();
}

} // namespace gr::ulbc
