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
        : block("turbo_decoder", ports<float>(), ports<std::uint8_t>()),
          unit_block(link.code().n(), link.payload_bytes()),
          d_decoder(link.code(), link.parameters().iterations, stop_on_crc)
    {
        message_port_register_out(key().pdus);
    }

private:
    int process(const unit& work) override
    {
        auto* payload = work.output<std::uint8_t>();
        const bool passed = d_decoder.decode(work.input<float>(), payload);
        add_item_tag(0, work.output_offset, key().crc_ok, pmt::from_bool(passed));
        if (passed && !pmt::is_null(message_subscribers(key().pdus)))
            message_port_pub(key().pdus,
                             pmt::cons(pmt::make_dict(),
                                       pmt::init_u8vector(output_multiple(), payload)));
        return output_multiple();
    }

    packet_decoder d_decoder;
};

} // namespace

turbo_decoder::sptr turbo_decoder::make(const link_config& link, bool stop_on_crc)
{
    return gnuradio::make_block_sptr<turbo_decoder_impl>(link, stop_on_crc);
}

} // namespace gr::ulbc
