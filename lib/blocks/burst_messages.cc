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

pmt::pmt_t burst_messages::pdu(const burst_state& burst) const
{
    const pmt::pmt_t metadata = d_pdu_form.fill(
        {pmt::from_double(burst.snr_db()), pmt::from_double(burst.carrier_offset),
         pmt::from_uint64(burst.totals.detection.nodes),
         pmt::from_double(burst.totals.detection.nodes_mean()),
         pmt::from_long(burst.header.sequence),
         pmt::intern(name_of(burst.header.sent.modulation)),
         pmt::intern(name_of(burst.header.sent.rate)), pmt::from_long(burst.start)});
    return pmt::cons(metadata, pmt::init_u8vector(burst.bytes.size(), burst.bytes));
}

pmt::pmt_t burst_messages::describe(burst_event event, const burst_state* burst) const
{
    pmt::pmt_t known = pmt::make_dict();
    if (burst)
        known = d_burst_form.fill({pmt::from_double(burst->snr_db()),
                                   pmt::from_double(burst->carrier_offset),
                                   pmt::from_long(burst->header.sequence),
                                   pmt::intern(name_of(burst->header.sent.modulation)),
                                   pmt::intern(name_of(burst->header.sent.rate)),
                                   pmt::from_long(burst->start)});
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
                                pmt::from_long(burst->packets));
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
    const double time = static_cast<double>(burst.start + burst_head_samples(sizes)) /
                            sizes.sample_rate() +
                        sizes.symbol_time(frame::pilot_symbols[0]);
    pmt::pmt_t metadata = describe(event, &burst);
    for (const auto& [name, value] :
         {std::pair{"subcarriers", pmt::from_long(sizes.subcarriers)},
          {"rx", pmt::from_long(d_link.rx())},
          {"tx", pmt::from_long(d_link.tx())},
          {"time", pmt::from_double(time)},
          {"noise_covariance", complex_vector(burst.channel.covariance)},
          {"received", complex_vector(burst.channel.received)}})
        metadata = pmt::dict_add(metadata, pmt::intern(name), value);
    return pmt::cons(metadata, complex_vector(burst.channel.h));
}

} // namespace gr::ulbc
