// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/numerology.h>
#include <gnuradio/ulbc/qam.h>
#include <gnuradio/ulbc/turbo_code.h>

#include <algorithm>
#include <memory>
#include <optional>

namespace gr::ulbc {

class frame;

//! What a user chooses about a link. The defaults are the paper's.
struct link_parameters {
    int tx = 4;
    int rx = 4;
    double bandwidth = 20; //!< MHz
    qam_order modulation = qam_order::qam16;
    code_rate rate = code_rate::one_half;
    //! With the 24 CRC bits; a multiple of 8. Unset: as few equal packets of at most
    //! 2400 bits as fill a subframe; in burst format 2, the size up to 6144 that leaves a
    //! subframe the most payload.
    std::optional<int> packet_bits = {};
    //! Burst format 2 takes `qpp` for `random`, or `s-random` at a size that LTE lacks.
    interleaver_kind interleaver = interleaver_kind::random;
    int iterations = 8;
    //! Subcarriers between one antenna's pilots. Unset: tx, which leaves the pilot
    //! symbols no room for data.
    std::optional<int> pilot_spacing = {};
    std::uint64_t seed = 0; //!< of the interleavers, the scrambler and the pilots
    //! Spatial streams, up to the smaller antenna count. Unset: that count.
    std::optional<int> streams = {};
    //! Of what is sent: 1 or 2. Unset: 1, unless the streams or the rate need 2.
    std::optional<int> burst_format = {};
};

//! A checked link and all that follows from it. It never changes, and is cheap to copy.
class ULBC_API link_config
{
public:
    //! Throws std::invalid_argument, naming the constraint that is broken.
    explicit link_config(const link_parameters& parameters = {});

    const link_parameters& parameters() const { return d_parameters; }
    int tx() const { return d_parameters.tx; }
    int rx() const { return d_parameters.rx; }
    int streams() const { return d_parameters.streams.value_or(std::min(tx(), rx())); }
    int burst_format() const { return d_burst_format; }
    //! The one that code() has.
    interleaver_kind interleaver() const;
    const numerology& sizes() const;
    //! \param symbols that the subframe has: 3, 5 or 7
    const frame& layout(int symbols = numerology::symbols) const
    {
        return *d_frames.at(symbols / 2 - 1);
    }
    const turbo_code& code() const { return *d_code; }

    int pilot_spacing() const;
    //! For each symbol and used subcarrier: the antenna that has a pilot there, or -1.
    std::vector<std::vector<int>> pilot_antennas() const;
    int bits_per_vector() const
    {
        return streams() * bits_per_symbol(d_parameters.modulation);
    }
    int vectors_per_subframe() const;
    int bits_per_subframe() const { return vectors_per_subframe() * bits_per_vector(); }
    //! Whole packets; what is left of a subframe is padding.
    int packets_per_subframe() const { return bits_per_subframe() / code().n(); }
    //! A packet without its CRC.
    int payload_bytes() const;
    //! Packet bits, with their CRCs, in a second.
    double bit_rate() const;

private:
    link_parameters d_parameters;
    int d_burst_format = 1;
    std::array<std::shared_ptr<const frame>, 3> d_frames;
    std::shared_ptr<const turbo_code> d_code;
};

} // namespace gr::ulbc
