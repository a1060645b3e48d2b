// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/ulbc/api.h>
#include <gnuradio/ulbc/span.h>

#include "blocks/buffers.h"

#include <initializer_list>
#include <optional>

namespace gr::ulbc {

//! Exactly `count` ports whose items are `vlen` values of T.
template <class T>
io_signature::sptr ports(int count = 1, int vlen = 1)
{
    return io_signature::make(count, count, static_cast<int>(sizeof(T)) * vlen);
}

inline io_signature::sptr no_ports() { return io_signature::make(0, 0, 0); }

//! The item sizes of a received vector, a channel matrix and a noise variance.
inline std::vector<int> detector_input_sizes(int tx, int rx)
{
    return {rx * int{sizeof(cfloat)}, rx * tx * int{sizeof(cfloat)}, sizeof(float)};
}

//! The first `count` of a block's ports as the antenna streams that the DSP classes take.
template <class Sample>
class antenna_ports
{
public:
    template <class Pointers>
    antenna_ports(const Pointers& items, int count, std::size_t offset = 0)
    {
        for (int i = 0; i < count; ++i)
            d_streams.at(i) = static_cast<Sample*>(items[i]) + offset;
    }

    Sample* const* data() const { return d_streams.data(); }

private:
    std::array<Sample*, max_rx> d_streams{};
};

/*!
 * If the source of a block's shortest input has finished: the items that are left
 * there. GNU Radio ends a block whose forecast can no longer be met, so a block
 * that holds items back must ask for less once it sees the end coming.
 */
std::optional<int> items_before_end(const gr::block& block);

//! The names that blocks share.
struct keys {
    const pmt::pmt_t crc_ok = pmt::intern("crc_ok");
    const pmt::pmt_t packets = pmt::intern("packets");
    const pmt::pmt_t packet_len = pmt::intern("packet_len");
    const pmt::pmt_t missing = pmt::intern("missing");
    const pmt::pmt_t nodes = pmt::intern("nodes");
    const pmt::pmt_t pdus = pmt::intern("pdus");
    const pmt::pmt_t frames = pmt::intern("frames");
    const pmt::pmt_t stats = pmt::intern("stats");
    const pmt::pmt_t csi = pmt::intern("csi");
    const pmt::pmt_t response = pmt::intern("response");
    const pmt::pmt_t burst = pmt::intern("burst");
    const pmt::pmt_t level = pmt::intern("level");
    const pmt::pmt_t modulation = pmt::intern("modulation");
    const pmt::pmt_t rate = pmt::intern("rate");
    const pmt::pmt_t streams = pmt::intern("streams");
    const pmt::pmt_t precoder = pmt::intern("precoder");
    const pmt::pmt_t precoded = pmt::intern("precoded");
    const pmt::pmt_t burst_format = pmt::intern("burst_format");
    const pmt::pmt_t subframe = pmt::intern("subframe");
    const pmt::pmt_t tx_sob = pmt::intern("tx_sob");
    const pmt::pmt_t tx_eob = pmt::intern("tx_eob");
    const pmt::pmt_t tx_time = pmt::intern("tx_time");
    const pmt::pmt_t rx_time = pmt::intern("rx_time");
};
const keys& key();

//! Seconds on a steady clock.
double host_time();

//! Throws std::invalid_argument unless the message is a PDU of a size that can be sent.
span<const std::uint8_t> pdu_bytes_in(const pmt::pmt_t& message);

//! The value of a tx_time or rx_time tag, for this time and so many seconds more.
pmt::pmt_t uhd_time(std::uint64_t seconds, double more);

//! A dictionary's whole number, brought into this range. Anything else counts as `least`.
int count_in(const pmt::pmt_t& dictionary, const char* name, int least, int most);

//! A dictionary whose keys are interned once, not for every message.
class dictionary_form
{
public:
    dictionary_form(std::initializer_list<const char*> names);
    //! One value for each name, in their order.
    pmt::pmt_t fill(std::initializer_list<pmt::pmt_t> values) const;

private:
    std::vector<pmt::pmt_t> d_keys;
};

} // namespace gr::ulbc
