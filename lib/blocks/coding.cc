// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks between payload bytes and a subframe's bits.
#include <gnuradio/ulbc/bit_deinterleaver.h>
#include <gnuradio/ulbc/bit_interleaver.h>
#include <gnuradio/ulbc/turbo_decoder.h>
#include <gnuradio/ulbc/turbo_encoder.h>

#include "blocks/unit_block.h"
#include "link/bit_layout.h"
#include "link/packet_codec.h"

namespace gr::ulbc {
namespace {

using byte = std::uint8_t;

class turbo_encoder_impl : public turbo_encoder, public unit_block
{
public:
    explicit turbo_encoder_impl(const link_config& link)
        : block("turbo_encoder", ports<byte>(), ports<byte>()),
          unit_block(link.payload_bytes(), link.code().n(), cut_unit::complete),
          d_encoder(link.code()), d_payload(link.payload_bytes())
    {
    }

private:
    int process(const unit& work) override
    {
        std::fill(std::copy_n(work.input<byte>(), work.items, d_payload.begin()),
                  d_payload.end(), 0);
        d_encoder.encode(d_payload.data(), work.output<byte>());
        return output_multiple();
    }

    packet_encoder d_encoder;
    std::vector<byte> d_payload;
};

class turbo_decoder_impl : public turbo_decoder, public unit_block
{
public:
    turbo_decoder_impl(const link_config& link, bool stop_on_crc)
        : block("turbo_decoder", ports<float>(), ports<byte>()),
          unit_block(link.code().n(), link.payload_bytes()),
          d_decoder(link.code(), link.parameters().iterations, stop_on_crc)
    {
        message_port_register_out(key().pdus);
    }

private:
    int process(const unit& work) override
    {
        auto* payload = work.output<byte>();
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

class bit_interleaver_impl : public bit_interleaver, public unit_block
{
public:
    explicit bit_interleaver_impl(const link_config& link)
        : block("bit_interleaver", ports<byte>(), ports<byte>()),
          unit_block(link.packets_per_subframe() * link.code().n(),
                     link.bits_per_subframe(),
                     cut_unit::complete),
          d_link(link), d_layout(link)
    {
    }

private:
    int process(const unit& work) override
    {
        const int size = d_link.code().n();
        const int packets = work.items / size;
        if (work.items % size)
            d_logger->warn("the stream ended after {} of a codeword's {} bits",
                           work.items % size, size);
        for (int packet = 0; packet < packets; ++packet)
            d_layout.interleave(packet, work.input<byte>() + packet * size,
                                work.output<byte>());
        d_layout.pad(packets * size, d_link.bits_per_subframe(), work.output<byte>());
        if (packets < d_link.packets_per_subframe())
            add_item_tag(0, work.output_offset, key().packets, pmt::from_long(packets));
        return output_multiple();
    }

    const link_config d_link;
    const bit_layout d_layout;
};

class bit_deinterleaver_impl : public bit_deinterleaver, public unit_block
{
public:
    explicit bit_deinterleaver_impl(const link_config& link)
        : block("bit_deinterleaver",
                ports<float>(1, link.bits_per_vector()),
                ports<float>()),
          unit_block(link.vectors_per_subframe(),
                     link.packets_per_subframe() * link.code().n()),
          d_link(link), d_layout(link), d_llr(link.code().n())
    {
    }

private:
    int process(const unit& work) override
    {
        int packets = d_link.packets_per_subframe();
        for (const tag_t& tag : work.tags)
            if (tag.key == key().packets && pmt::is_integer(tag.value))
                packets = static_cast<int>(
                    std::clamp<long>(pmt::to_long(tag.value), 0, packets));
        const int size = d_link.code().n();
        for (int packet = 0; packet < packets; ++packet) {
            d_layout.descramble(packet, work.input<float>() + packet * size,
                                d_llr.data());
            d_layout.deinterleave(d_llr.data(), work.output<float>() + packet * size);
        }
        return packets * size;
    }

    const link_config d_link;
    const bit_layout d_layout;
    std::vector<float> d_llr;
};

} // namespace

turbo_encoder::sptr turbo_encoder::make(const link_config& link)
{
    return gnuradio::make_block_sptr<turbo_encoder_impl>(link);
}

turbo_decoder::sptr turbo_decoder::make(const link_config& link, bool stop_on_crc)
{
    return gnuradio::make_block_sptr<turbo_decoder_impl>(link, stop_on_crc);
}

bit_interleaver::sptr bit_interleaver::make(const link_config& link)
{
    return gnuradio::make_block_sptr<bit_interleaver_impl>(link);
}

bit_deinterleaver::sptr bit_deinterleaver::make(const link_config& link)
{
    return gnuradio::make_block_sptr<bit_deinterleaver_impl>(link);
}

} // namespace gr::ulbc
