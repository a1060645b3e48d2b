// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/frame_builder.h>

#include "blocks/unit_block.h"
#include "ofdm/frame.h"

namespace gr::ulbc {
namespace {

class frame_builder_impl : public frame_builder, public unit_block
{
public:
    explicit frame_builder_impl(const link_config& link)
        : block("frame_builder", ports<cfloat>(), ports<cfloat>(link.tx())),
          unit_block(link.vectors_per_subframe() * link.tx(), link.sizes().grid_size()),
          d_link(link)
    {
    }

private:
    int process(const unit& work) override
    {
        d_link.layout().build(work.input<cfloat>(),
                              antenna_ports<cfloat>(work.out, d_link.tx()).data());
        return output_multiple();
    }

    const link_config d_link;
};

} // namespace

frame_builder::sptr frame_builder::make(const link_config& link)
{
    return gnuradio::make_block_sptr<frame_builder_impl>(link);
}

} // namespace gr::ulbc
