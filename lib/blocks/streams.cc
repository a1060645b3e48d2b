// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/streams.h"

#include "burst/burst_header.h"
#include "common/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <chrono>
#include <climits>

namespace gr::ulbc {

std::optional<int> items_before_end(const gr::block& block)
{
    const block_detail_sptr detail = block.detail();
    int least = INT_MAX;
    int least_ended = INT_MAX;
    for (int port = 0; port < detail->ninputs(); ++port) {
        const buffer_reader_sptr reader = detail->input(port);
        const gr::thread::scoped_lock lock(*reader->mutex());
        least = std::min(least, reader->items_available());
        if (reader->done())
            least_ended = std::min(least_ended, reader->items_available());
    }
    return least == least_ended ? std::optional(least) : std::nullopt;
}

const keys& key()
{
    static const keys shared;
    return shared;
}

double host_time()
{
    return std::chrono::duration<double>(
               std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

span<const std::uint8_t> pdu_bytes_in(const pmt::pmt_t& message)
{
    require(pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message)),
            "a PDU is a pair of a dictionary and a vector of bytes");
    std::size_t size = 0;
    const std::uint8_t* bytes = pmt::u8vector_elements(pmt::cdr(message), size);
    require_range("the bytes in a PDU", static_cast<double>(size), 1, max_pdu_bytes);
    return {bytes, size};
}

pmt::pmt_t uhd_time(std::uint64_t seconds, double more)
{
    const auto whole = static_cast<std::uint64_t>(more);
    return pmt::make_tuple(pmt::from_uint64(seconds + whole),
                           pmt::from_double(more - static_cast<double>(whole)));
}

int count_in(const pmt::pmt_t& dictionary, const char* name, int least, int most)
{
    const pmt::pmt_t value = pmt::dict_ref(dictionary, pmt::intern(name), pmt::PMT_NIL);
    return pmt::is_integer(value)
               ? static_cast<int>(std::clamp<long>(pmt::to_long(value), least, most))
               : least;
}

dictionary_form::dictionary_form(std::initializer_list<const char*> names)
{
    for (const char* name : names)
        d_keys.push_back(pmt::intern(name));
}

pmt::pmt_t dictionary_form::fill(std::initializer_list<pmt::pmt_t> values) const
{
    pmt::pmt_t dictionary = pmt::make_dict();
    std::size_t i = 0;
    for (const pmt::pmt_t& value : values)
        dictionary = pmt::dict_add(dictionary, d_keys.at(i++), value);
    return dictionary;
}

} // namespace gr::ulbc
