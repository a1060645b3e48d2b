// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/bit_interleaver.h>

#include "blocks/unit_block.h"
#include "link/subframe_format.h"

namespace gr::ulbc {
namespace {

class bit_interleaver_impl : public bit_interleaver, public unit_block
{
public:
    explicit bit_interleaver_impl(const link_config& link)
        : block("bit_interleaver", ports<std::uint8_t>(), ports<std::uint8_t>()),
          unit_block(link.packets_per_subframe() * link.code().n(),
                     link.bits_per_subframe(),
                     cut_unit::complete),
          d_link(link), d_layout(subframe_format::make(link)->bits())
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
            d_layout.interleave(packet, work.input<std::uint8_t>() + packet * size,
                                work.output<std::uint8_t>());
        d_layout.pad(packets * size, d_link.bits_per_subframe(),
                     work.output<std::uint8_t>());
        if (packets < d_link.packets_per_subframe())
            add_item_tag(0, work.output_offset, key().packets, pmt::from_long(packets));
        return output_multiple();
    }

    const link_config d_link;
    const bit_layout d_layout;
};

} // namespace

bit_interleaver::sptr bit_interleaver::make(const link_config& link)
{
    return gnuradio::make_block_sptr<bit_interleaver_impl>(link);
}

} // namespace gr::ulbc
