// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/turbo_decoder.h>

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
          unit_block(link.code().n(), link.payload_bytes()),
          d_decoder(
              link.code(), link.parameters().iterations, stop_on_crc, llr_scale::any),
          d_payload_bytes(link.payload_bytes())
    {
        set_side_output(1, link.code().n());
        message_port_register_out(key().pdus);
    }

private:
    int process(const unit& work) override
    {
        auto* payload = work.output<std::uint8_t>();
        const bool passed = work.out.size() > 1
                                ? d_decoder.decode_soft(work.input<float>(), payload,
                                                        work.output<float>(1))
                                : d_decoder.decode(work.input<float>(), payload);
        add_item_tag(0, work.output_offset, key().crc_ok, pmt::from_bool(passed));
        if (passed && !pmt::is_null(message_subscribers(key().pdus)))
            message_port_pub(key().pdus,
                             pmt::cons(pmt::make_dict(),
                                       pmt::init_u8vector(d_payload_bytes, payload)));
        return d_payload_bytes;
    }

    packet_decoder d_decoder;
    const int d_payload_bytes;
};

} // namespace

turbo_decoder::sptr turbo_decoder::make(const link_config& link, bool stop_on_crc)
{
    return gnuradio::make_block_sptr<turbo_decoder_impl>(link, stop_on_crc);
}

} // namespace gr::ulbc
