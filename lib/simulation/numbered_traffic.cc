// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/numbered_traffic.h"

#include "common/random.h"

#include <boost/endian/conversion.hpp>

namespace gr::ulbc {
namespace {

constexpr std::size_t most_gaps = 1024;

} // namespace

byte_string numbered_traffic::pdu_of(std::uint64_t number)
{
    random_source random(0, purpose::payload, number);
    byte_string pdu((pdu_bytes + 7) / 8 * 8);
    for (std::size_t at = 0; at < pdu.size(); at += 8)
        boost::endian::store_big_u64(&pdu[at], at == 0 ? number : random.word());
    pdu.resize(pdu_bytes);
    return pdu;
}

void numbered_traffic::take(span<const std::uint8_t> pdu)
{
    const std::uint64_t number =
        pdu.size() == pdu_bytes ? boost::endian::load_big_u64(pdu.data()) : d_sent;
    if (number >= d_sent || !std::equal(pdu.begin(), pdu.end(), pdu_of(number).begin())) {
        ++d_counts.wrong;
    } else if (number >= d_expected) {
        d_counts.lost += number - d_expected;
        d_skipped.add({d_expected, number});
        if (d_skipped.iterative_size() > most_gaps)
            d_skipped.erase(d_skipped.begin());
        d_expected = number + 1;
    } else if (boost::icl::contains(d_skipped, number)) {
        d_skipped.subtract(number);
        --d_counts.lost;
        ++d_counts.reordered;
    } else {
        ++d_counts.duplicated;
    }
}

void numbered_traffic::add_to(delivery_counts& counts, std::uint64_t held) const
{
    counts.lost += d_counts.lost + std::max(d_sent - held, d_expected) - d_expected;
    counts.duplicated += d_counts.duplicated;
    counts.reordered += d_counts.reordered;
    counts.wrong += d_counts.wrong;
}

} // namespace gr::ulbc
