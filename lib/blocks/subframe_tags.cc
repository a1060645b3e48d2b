// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/subframe_tags.h"

#include "blocks/streams.h"

namespace gr::ulbc {

subframe_tags::subframe_tags(const link_config& link)
    : d_usual(subframe_format::make(link)), d_formats(link)
{
}

bool subframe_tags::fit(const subframe_format& format) const
{
    transmission alike = format.sent();
    alike.precoded = false;
    alike.symbols = numerology::symbols;
    alike.packet_bits = d_usual->code().k();
    return alike == d_usual->sent() && format.code().k() <= d_usual->code().k();
}

pmt::pmt_t subframe_tags::value_for(const transmission& sent) const
{
    static const dictionary_form form{"symbols", "packet_bits", "precoded"};
    if (sent == d_usual->sent())
        return {};
    return form.fill({pmt::from_long(sent.symbols), pmt::from_long(sent.packet_bits),
                      pmt::from_bool(sent.precoded)});
}

subframe_format::sptr subframe_tags::format_of(const std::vector<tag_t>& tags)
{
    for (const tag_t& tag : tags) {
        if (tag.key != key().subframe || !pmt::is_dict(tag.value))
            continue;
        transmission sent = d_usual->sent();
        sent.symbols = count_in(tag.value, "symbols", 3, numerology::symbols);
        sent.packet_bits = count_in(tag.value, "packet_bits", 0, sent.packet_bits);
        sent.precoded =
            pmt::dict_ref(tag.value, pmt::intern("precoded"), pmt::PMT_F) == pmt::PMT_T;
        try {
            return d_formats.of(sent);
        } catch (const std::invalid_argument&) {
            continue; // some other block's tag
        }
    }
    return d_usual;
}

} // namespace gr::ulbc
