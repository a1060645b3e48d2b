// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "burst/burst_header.h"
#include "link/packet_codec.h"
#include "sync/coherent_header_modem.h"
#include "sync/header_modem.h"
#include "sync/preamble.h"

// The head of a burst: its preamble and its header, as OFDM symbols of either format.
namespace gr::ulbc {

class head_writer
{
public:
    explicit head_writer(const link_config& link);

    int symbols() const
    {
        return preamble::symbols + header_modem::symbols(d_link.sizes());
    }
    //! Fills so many symbols of each port's grid.
    void write(const burst_header& header, cfloat* const* grids);

private:
    void write_format_2(const transmission& sent, cfloat* const* grids);

    const link_config d_link;
    const std::array<preamble, 2> d_preambles; // by format
    std::array<packet_encoder, 2> d_encoders;
    const header_modem d_differential;
    const coherent_header_modem d_coherent;
    std::vector<std::uint8_t> d_codeword;
    std::vector<cfloat> d_stream; // format 2's one
    int d_ports = 0;
    std::vector<cfloat>
        d_weights; // of that stream on so many ports, by port and subcarrier
};

class header_decoder
{
public:
    header_decoder(const numerology& sizes, int rx);

    //! From the header's symbols at each antenna. Empty if the CRC fails.
    std::optional<burst_header::bytes> decode(int burst_format,
                                              const cfloat* const* grids);
    //! Values in each antenna's grid.
    int size() const { return d_differential.size(); }

private:
    int d_rx;
    const header_modem d_differential;
    coherent_header_modem d_coherent;
    std::array<packet_decoder, 2> d_decoders; // by format
    std::vector<float> d_llr;
};

} // namespace gr::ulbc
