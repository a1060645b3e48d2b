// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/pdu_settings.h"

#include "blocks/streams.h"
#include "common/require.h"

namespace gr::ulbc {
namespace {

//! Null if there is no such entry.
pmt::pmt_t entry_of(const pmt::pmt_t& dictionary, const pmt::pmt_t& name)
{
    return pmt::is_dict(dictionary) ? pmt::dict_ref(dictionary, name, {}) : pmt::pmt_t{};
}

template <class Enum>
Enum choice_of(const pmt::pmt_t& value, Enum otherwise)
{
    return value ? parse<Enum>(pmt::write_string(value)) : otherwise;
}

std::optional<int> count_of(const pmt::pmt_t& value, const char* name)
{
    if (!value)
        return {};
    const double number =
        pmt::is_uint64(value) ? static_cast<double>(pmt::to_uint64(value))
        : pmt::is_integer(value) || pmt::is_real(value) ? pmt::to_double(value)
                                                        : NAN;
    require(number == std::round(number) && std::abs(number) < 1e9, "a PDU's ", name,
            " must be a whole number, not ", pmt::write_string(value).substr(0, 40));
    return static_cast<int>(number);
}

template <class Values>
std::vector<cfloat> as_complex(const Values& values)
{
    std::vector<cfloat> result;
    result.reserve(values.size());
    for (const auto& value : values)
        result.emplace_back(static_cast<float>(std::real(value)),
                            static_cast<float>(std::imag(value)));
    return result;
}

precoder precoder_of(const pmt::pmt_t& value, int tx)
{
    if (pmt::is_null(value) || pmt::eq(value, pmt::intern("none")))
        return {};
    if (pmt::is_c32vector(value))
        return {tx, pmt::c32vector_elements(value)};
    if (pmt::is_c64vector(value))
        return {tx, as_complex(pmt::c64vector_elements(value))};
    if (pmt::is_f32vector(value))
        return {tx, as_complex(pmt::f32vector_elements(value))};
    require(pmt::is_f64vector(value),
            "a PDU's precoder must be none, or a vector of complex or real numbers: tx x "
            "streams, row by row");
    return {tx, as_complex(pmt::f64vector_elements(value))};
}

} // namespace

pdu_settings::pdu_settings(const link_config& link,
                           qam_order modulation,
                           code_rate rate,
                           std::optional<int> streams,
                           const precoder& ports,
                           int sender,
                           std::optional<int> burst_format)
    : sent{streams.value_or(ports ? ports.streams() : link.streams()), modulation, rate},
      ports(ports), sender(sender)
{
    require_range("sender", sender, 0, UINT16_MAX);
    require(!ports || ports.streams() == sent.streams, "streams is ", sent.streams,
            ", but the precoder has ", ports.streams(),
            " columns: it needs one for each stream");
    sent.precoded = static_cast<bool>(ports);
    const bool needs_2 = sender != 0 || !beyond_format_1(sent, link.tx()).empty();
    sent.burst_format = burst_format.value_or(
        link.parameters().burst_format.value_or(needs_2 ? 2 : link.burst_format()));
    sent = completed(link, sent);
    require(sender == 0 || sent.burst_format > 1,
            "burst format 1 cannot carry a sender: use burst_format = 2");
}

pdu_settings pdu_settings::changed_by(const pmt::pmt_t& dictionary,
                                      const link_config& link) const
{
    const auto entry = [&](const pmt::pmt_t& name) { return entry_of(dictionary, name); };
    // A relayed PDU tells how it came, over a link that may have other antennas.
    const bool relayed = static_cast<bool>(entry(key().precoded));
    const auto count = [&](const pmt::pmt_t& name, const char* text) {
        return relayed ? std::nullopt : count_of(entry(name), text);
    };
    const pmt::pmt_t matrix = entry(key().precoder);
    const precoder own = matrix ? precoder_of(matrix, link.tx()) : ports;
    std::optional<int> streams = count(key().streams, "streams");
    if (!streams && !own)
        streams = sent.streams;
    return {link,
            choice_of(entry(key().modulation), sent.modulation),
            choice_of(entry(key().rate), sent.rate),
            streams,
            own,
            sender,
            count(key().burst_format, "burst_format")};
}

} // namespace gr::ulbc
