// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/streams.h"
#include "burst/burst_collector.h"

namespace gr::ulbc {

//! The messages of the receiver block, as docs/blocks.md has them.
class burst_messages
{
public:
    explicit burst_messages(const link_config& link);

    pmt::pmt_t pdu(const burst_state& burst, const received_pdu& pdu) const;
    pmt::pmt_t stats(burst_event event,
                     const std::string& detail,
                     const burst_state* burst,
                     const receiver_counts& counts) const;
    pmt::pmt_t csi(burst_event event, const burst_state& burst) const;

private:
    pmt::pmt_t facts(const burst_state& burst, int index) const;
    pmt::pmt_t describe(burst_event event, const burst_state* burst) const;

    const link_config d_link;
    const dictionary_form d_burst_form{
        "snr",   "carrier_offset", "sequence", "modulation",   "rate",
        "start", "streams",        "precoded", "burst_format", "sender"};
    const pmt::pmt_t d_nodes_mean = pmt::intern("nodes_mean");
    const std::array<pmt::pmt_t, 6> d_event_names{
        pmt::intern("delivered"),  pmt::intern("crc_failure"),
        pmt::intern("truncated"),  pmt::intern("bad_header"),
        pmt::intern("other_link"), pmt::intern("lost_samples")};
    std::vector<pmt::pmt_t> d_count_names;
};

} // namespace gr::ulbc
