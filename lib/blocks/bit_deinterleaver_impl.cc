// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/bit_deinterleaver.h>

#include "blocks/unit_block.h"
#include "link/subframe_format.h"

namespace gr::ulbc {
namespace {

class bit_deinterleaver_impl : public bit_deinterleaver, public unit_block
{
public:
    explicit bit_deinterleaver_impl(const link_config& link)
        : block("bit_deinterleaver",
                ports<float>(1, link.bits_per_vector()),
                ports<float>()),
          unit_block(link.vectors_per_subframe(),
                     link.packets_per_subframe() * link.code().n()),
          d_link(link), d_layout(subframe_format::make(link)->bits()),
          d_llr(link.code().n())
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

bit_deinterleaver::sptr bit_deinterleaver::make(const link_config& link)
{
    return gnuradio::make_block_sptr<bit_deinterleaver_impl>(link);
}

} // namespace gr::ulbc
