// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/pdu_assembler.h>

#include "blocks/unit_block.h"
#include "burst/burst_state.h"

#include <atomic>

namespace gr::ulbc {
namespace {

class pdu_assembler_impl : public pdu_assembler, public unit_block
{
public:
    explicit pdu_assembler_impl(const link_config& link)
        : block("pdu_assembler", ports<std::uint8_t>(), no_ports()),
          unit_block(link.payload_bytes(), 1), d_link(link)
    {
        message_port_register_out(key().pdus);
    }

    std::uint64_t failures() const override { return d_failures; }

private:
    int process(const unit& work) override
    {
        for (const tag_t& tag : work.tags)
            if (tag.key == key().burst && pmt::is_dict(tag.value))
                open(tag.value);
        if (!d_burst)
            return 1;
        // No packet counts as an error here: each PDU has a CRC of its own.
        const int packet = d_burst->totals.packets++;
        std::copy_n(work.input<std::uint8_t>(), d_burst->payload_bytes(),
                    d_burst->payload(packet));
        d_burst->passed[packet] = true;
        d_reader->advance(d_burst->bytes.data(), d_burst->passed.data(), packet + 1,
                          [this](const received_pdu& pdu) { publish(pdu); });
        if (d_burst->complete())
            close();
        return 1;
    }

    void publish(const received_pdu& pdu)
    {
        const auto sequence =
            static_cast<std::uint16_t>(d_burst->header.sequence + pdu.index);
        pmt::pmt_t metadata =
            pmt::dict_add(d_metadata, d_sequence_key, pmt::from_long(sequence));
        metadata = pmt::dict_add(metadata, d_length_key,
                                 pmt::from_long(static_cast<long>(pdu.bytes.size())));
        message_port_pub(
            key().pdus,
            pmt::cons(metadata, pmt::init_u8vector(pdu.bytes.size(), pdu.bytes.data())));
    }

    void close()
    {
        if (d_burst)
            d_failures += d_burst->header.pdus - d_reader->found();
        d_burst.reset();
    }

    void open(const pmt::pmt_t& metadata)
    {
        close();
        d_metadata = metadata;
        burst_header header{
            default_transmission(d_link),
            count_in(metadata, "length", 0, max_burst_bytes),
            static_cast<std::uint16_t>(count_in(metadata, "sequence", 0, UINT16_MAX)),
            count_in(metadata, "pdus", 1, max_burst_pdus)};
        if (const int bits =
                count_in(metadata, "packet_bits", 0, header.sent.packet_bits);
            bits >= turbo_code::min_k)
            header.sent.packet_bits = bits;
        d_burst.emplace(d_link, header, 0);
        d_reader.emplace(header);
    }

    const link_config d_link;
    const pmt::pmt_t d_length_key = pmt::intern("length");
    const pmt::pmt_t d_sequence_key = pmt::intern("sequence");
    pmt::pmt_t d_metadata;
    std::optional<burst_state> d_burst;
    std::optional<pdu_reader> d_reader;
    std::atomic<std::uint64_t> d_failures{0};
};

} // namespace

pdu_assembler::sptr pdu_assembler::make(const link_config& link)
{
    return gnuradio::make_block_sptr<pdu_assembler_impl>(link);
}

} // namespace gr::ulbc
