// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/turbo_encoder.h>

#include "blocks/unit_block.h"
#include "link/packet_codec.h"

namespace gr::ulbc {
namespace {

class turbo_encoder_impl : public turbo_encoder, public unit_block
{
public:
    explicit turbo_encoder_impl(const link_config& link)
        : block("turbo_encoder", ports<std::uint8_t>(), ports<std::uint8_t>()),
          unit_block(link.payload_bytes(), link.code().n(), cut_unit::complete),
          d_encoder(link.code()), d_payload(link.payload_bytes())
    {
    }

private:
    int process(const unit& work) override
    {
        std::fill(std::copy_n(work.input<std::uint8_t>(), work.items, d_payload.begin()),
                  d_payload.end(), 0);
        d_encoder.encode(d_payload.data(), work.output<std::uint8_t>());
        return output_multiple();
    }

    packet_encoder d_encoder;
    std::vector<std::uint8_t> d_payload;
};

} // namespace

turbo_encoder::sptr turbo_encoder::make(const link_config& link)
{
    return gnuradio::make_block_sptr<turbo_encoder_impl>(link);
}

} // namespace gr::ulbc
