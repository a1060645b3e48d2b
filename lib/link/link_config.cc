// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/link_config.h>

#include "common/require.h"
#include "ofdm/frame.h"
#include "turbo/crc.h"
#include "turbo/interleavers.h"

namespace gr::ulbc {
namespace {

int fitting_packet_bits(const link_parameters& p, int capacity)
{
    constexpr int papers = 2400;
    const int coded = turbo_code::coded_bits(papers, p.rate);
    const int share = capacity / ((capacity + coded - 1) / coded);
    int k = papers;
    while (turbo_code::coded_bits(k, p.rate) > share ||
           (p.interleaver == interleaver_kind::qpp && !is_qpp_size(k)))
        k -= 8;
    return k;
}

} // namespace

link_config::link_config(const link_parameters& parameters) : d_parameters(parameters)
{
    const link_parameters& p = parameters;
    require_separable_streams(p.tx, p.rx);
    require_range("iterations", p.iterations, 1, max_log_decoder::max_iterations);
    d_frame = std::make_shared<frame>(numerology(p.bandwidth), p.tx,
                                      p.pilot_spacing.value_or(p.tx), p.seed);

    if (p.bandwidth > 1e3) // in Hz
        d_parameters.bandwidth /= 1e6;

    const int k =
        p.packet_bits ? *p.packet_bits : fitting_packet_bits(p, bits_per_subframe());
    require_range("packet_bits", k, turbo_code::min_k, turbo_code::max_k);
    require(k % 8 == 0, "packet_bits must be a multiple of 8, not ", k);
    const int coded = turbo_code::coded_bits(k, p.rate);
    require(coded <= bits_per_subframe(),
            "a packet must fit into a subframe: packet_bits = ", k, " makes ", coded,
            " coded bits, and a subframe of this link holds ", bits_per_subframe());
    d_code = std::make_shared<turbo_code>(k, p.rate, p.interleaver, p.seed);
}

const numerology& link_config::sizes() const { return d_frame->sizes(); }

int link_config::pilot_spacing() const { return d_frame->pilot_spacing(); }

std::vector<std::vector<int>> link_config::pilot_antennas() const
{
    std::vector<std::vector<int>> grid(numerology::symbols,
                                       std::vector<int>(sizes().subcarriers, -1));
    for (const pilot_comb& comb : d_frame->combs())
        for (const int subcarrier : comb.subcarriers)
            grid[comb.symbol][subcarrier] = comb.antenna;
    return grid;
}

int link_config::vectors_per_subframe() const { return d_frame->vectors(); }

int link_config::payload_bytes() const { return (code().k() - crc_bits) / 8; }

double link_config::bit_rate() const
{
    return packets_per_subframe() * code().k() * sizes().sample_rate() /
           sizes().subframe_samples();
}

} // namespace gr::ulbc
