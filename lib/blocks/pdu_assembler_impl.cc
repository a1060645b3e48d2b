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
          unit_block(link.payload_bytes(), 1), d_format(subframe_format::make(link))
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
        // No packet counts as an error here: the PDU has a CRC of its own.
        std::copy_n(work.input<std::uint8_t>(), work.items,
                    d_burst->payload(d_burst->totals.packets++));
        if (!d_burst->complete())
            return 1;
        if (const std::vector<std::uint8_t>& bytes = d_burst->bytes; d_burst->unwrap())
            message_port_pub(key().pdus, pmt::cons(d_metadata, pmt::init_u8vector(
                                                                   bytes.size(), bytes)));
        else
            ++d_failures;
        d_burst.reset();
        return 1;
    }

    void open(const pmt::pmt_t& metadata)
    {
        d_failures += d_burst.has_value();
        d_metadata = metadata;
        d_burst.emplace(burst_header{d_format->sent(), field(d_length_key),
                                     static_cast<std::uint16_t>(field(d_sequence_key))},
                        d_format, 0);
    }

    int field(const pmt::pmt_t& name) const
    {
        const pmt::pmt_t value = pmt::dict_ref(d_metadata, name, pmt::PMT_NIL);
        return pmt::is_integer(value) ? static_cast<int>(std::clamp<long>(
                                            pmt::to_long(value), 0, max_pdu_bytes))
                                      : 0;
    }

    const subframe_format::sptr d_format;
    const pmt::pmt_t d_length_key = pmt::intern("length");
    const pmt::pmt_t d_sequence_key = pmt::intern("sequence");
    pmt::pmt_t d_metadata;
    std::optional<burst_state> d_burst;
    std::atomic<std::uint64_t> d_failures{0};
};

} // namespace

pdu_assembler::sptr pdu_assembler::make(const link_config& link)
{
    return gnuradio::make_block_sptr<pdu_assembler_impl>(link);
}

} // namespace gr::ulbc
