// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/burst_messages.h"

namespace gr::ulbc {
namespace {

pmt::pmt_t complex_vector(const std::vector<cfloat>& values)
{
    return pmt::init_c32vector(values.size(), values);
}

} // namespace

burst_messages::burst_messages(const link_config& link) : d_link(link)
{
    for (const auto& field : receiver_count_fields)
        d_count_names.push_back(pmt::intern(field.first));
}

//! With the sequence number of the PDU that has this index.
pmt::pmt_t burst_messages::facts(const burst_state& burst, int index) const
{
    const transmission& sent = burst.header.sent;
    return d_burst_form.fill(
        {pmt::from_double(burst.snr_db()), pmt::from_double(burst.carrier_offset),
         pmt::from_long(static_cast<std::uint16_t>(burst.header.sequence + index)),
         pmt::intern(name_of(sent.modulation)), pmt::intern(name_of(sent.rate)),
         pmt::from_long(burst.start), pmt::from_long(sent.streams),
         pmt::from_bool(sent.precoded), pmt::from_long(sent.burst_format),
         pmt::from_long(burst.header.sender)});
}

pmt::pmt_t burst_messages::pdu(const burst_state& burst, const received_pdu& pdu) const
{
    const detector_counts& work = burst.totals.detection;
    pmt::pmt_t metadata =
        pmt::dict_add(facts(burst, pdu.index), key().nodes, pmt::from_uint64(work.nodes));
    metadata = pmt::dict_add(metadata, d_nodes_mean, pmt::from_double(work.nodes_mean()));
    return pmt::cons(metadata, pmt::init_u8vector(pdu.bytes.size(), pdu.bytes.data()));
}

pmt::pmt_t burst_messages::describe(burst_event event, const burst_state* burst) const
{
    pmt::pmt_t known = pmt::make_dict();
    if (burst) {
        known = pmt::dict_add(facts(*burst, 0), pmt::intern("burst_pdus"),
                              pmt::from_long(burst->header.pdus));
        known = pmt::dict_add(known, pmt::intern("burst_samples"),
                              pmt::from_long(burst->extent.samples));
    }
    return pmt::dict_add(known, pmt::intern("event"),
                         d_event_names.at(static_cast<int>(event)));
}

pmt::pmt_t burst_messages::stats(burst_event event,
                                 const std::string& detail,
                                 const burst_state* burst,
                                 const receiver_counts& counts) const
{
    pmt::pmt_t message =
        pmt::dict_add(describe(event, burst), pmt::intern("detail"), pmt::intern(detail));
    if (burst) {
        message = pmt::dict_add(message, pmt::intern("burst_packets"),
                                pmt::from_long(burst->extent.packets));
        message = pmt::dict_add(message, pmt::intern("burst_packet_errors"),
                                pmt::from_long(burst->totals.packet_errors));
    }
    for (std::size_t i = 0; i < d_count_names.size(); ++i)
        message =
            pmt::dict_add(message, d_count_names[i],
                          pmt::from_uint64(counts.*receiver_count_fields[i].second));
    return message;
}

pmt::pmt_t burst_messages::csi(burst_event event, const burst_state& burst) const
{
    const numerology& sizes = d_link.sizes();
    const double time =
        static_cast<double>(burst.start + burst_head_samples(sizes)) /
            sizes.sample_rate() +
        sizes.symbol_time(burst.extent.length_of(0).place_of(frame::pilot_symbols[0]));
    pmt::pmt_t metadata = describe(event, &burst);
    for (const auto& [name, value] :
         {std::pair{"subcarriers", pmt::from_long(sizes.subcarriers)},
          {"rx", pmt::from_long(d_link.rx())},
          {"tx", pmt::from_long(d_link.tx())},
          {"noise_variance", pmt::from_double(burst.channel.noise_variance)},
          {"time", pmt::from_double(time)},
          {"noise_covariance", complex_vector(burst.channel.covariance)},
          {"received", complex_vector(burst.channel.received)}})
        metadata = pmt::dict_add(metadata, pmt::intern(name), value);
    if (!burst.channel.effective.empty())
        metadata = pmt::dict_add(metadata, pmt::intern("effective"),
                                 complex_vector(burst.channel.effective));
    return pmt::cons(metadata, complex_vector(burst.channel.h));
}

} // namespace gr::ulbc
