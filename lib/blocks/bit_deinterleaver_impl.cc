// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/bit_deinterleaver.h>

#include "blocks/subframe_tags.h"
#include "blocks/unit_block.h"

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
          d_link(link), d_subframes(link), d_llr(link.code().n())
    {
    }

private:
    int process(const unit& work) override
    {
        const subframe_format::sptr format = d_subframes.format_of(work.tags);
        const pmt::pmt_t unusual = d_subframes.value_for(format->sent());
        int packets = std::min(format->packets(), d_link.packets_per_subframe());
        for (const tag_t& tag : work.tags)
            if (tag.key == key().packets && pmt::is_integer(tag.value))
                packets = static_cast<int>(
                    std::clamp<long>(pmt::to_long(tag.value), 0, packets));
        const int size = d_link.code().n();
        for (int packet = 0; packet < packets; ++packet) {
            float* word = work.output<float>() + packet * size;
            format->bits().descramble(
                packet, work.input<float>() + packet * format->code().n(), d_llr.data());
            format->bits().deinterleave(d_llr.data(), word);
            std::fill(word + format->code().n(), word + size, 0);
            if (unusual && packet > 0) // the first inherits it
                add_item_tag(0, work.output_offset + packet * size, key().subframe,
                             unusual);
        }
        return packets * size;
    }

    const link_config d_link;
    subframe_tags d_subframes;
    std::vector<float> d_llr;
};

} // namespace

bit_deinterleaver::sptr bit_deinterleaver::make(const link_config& link)
{
    return gnuradio::make_block_sptr<bit_deinterleaver_impl>(link);
}

} // namespace gr::ulbc
