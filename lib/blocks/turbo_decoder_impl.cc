// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/turbo_decoder.h>

#include "blocks/subframe_tags.h"
#include "blocks/unit_block.h"
#include "link/packet_codec.h"

namespace gr::ulbc {
namespace {

class turbo_decoder_impl : public turbo_decoder, public unit_block
{
public:
    turbo_decoder_impl(const link_config& link, bool stop_on_crc)
        : block("turbo_decoder",
                ports<float>(),
                io_signature::make2(1, 2, 1, sizeof(float))),
          unit_block(link.code().n(), link.payload_bytes()), d_link(link),
          d_stop_on_crc(stop_on_crc), d_subframes(link)
    {
        decoder_for(link.code());
        set_side_output(1, link.code().n());
        message_port_register_out(key().pdus);
    }

private:
    packet_decoder& decoder_for(const turbo_code& code)
    {
        return d_decoders.of(code.k(), code, d_link.parameters().iterations,
                             d_stop_on_crc, llr_scale::any);
    }

    int process(const unit& work) override
    {
        const subframe_format::sptr format = d_subframes.format_of(work.tags);
        packet_decoder& decoder = decoder_for(format->code());
        auto* payload = work.output<std::uint8_t>();
        std::fill_n(payload, d_link.payload_bytes(), 0);
        if (work.out.size() > 1)
            std::fill_n(work.output<float>(1), d_link.code().n(), 0);
        const bool passed =
            work.out.size() > 1
                ? decoder.decode_soft(work.input<float>(), payload, work.output<float>(1))
                : decoder.decode(work.input<float>(), payload);
        add_item_tag(0, work.output_offset, key().crc_ok, pmt::from_bool(passed));
        if (passed && !pmt::is_null(message_subscribers(key().pdus)))
            message_port_pub(
                key().pdus,
                pmt::cons(pmt::make_dict(),
                          pmt::init_u8vector(format->payload_bytes(), payload)));
        return d_link.payload_bytes();
    }

    const link_config d_link;
    const bool d_stop_on_crc;
    subframe_tags d_subframes;
    recent_cache<int, packet_decoder> d_decoders{
        subframe_length::choices.size()}; // by packet bits
};

} // namespace

turbo_decoder::sptr turbo_decoder::make(const link_config& link, bool stop_on_crc)
{
    return gnuradio::make_block_sptr<turbo_decoder_impl>(link, stop_on_crc);
}

} // namespace gr::ulbc
