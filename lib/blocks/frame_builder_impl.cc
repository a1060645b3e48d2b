// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/frame_builder.h>

#include "blocks/unit_block.h"
#include "common/antenna_buffers.h"
#include "link/stream_map.h"

namespace gr::ulbc {
namespace {

class frame_builder_impl : public frame_builder, public unit_block
{
public:
    explicit frame_builder_impl(const link_config& link)
        : block("frame_builder", ports<cfloat>(), ports<cfloat>(link.tx())),
          unit_block(link.vectors_per_subframe() * link.streams(),
                     link.sizes().grid_size()),
          d_link(link), d_map(d_link.layout(), default_transmission(link)),
          d_streams(link.streams(), link.sizes().grid_size())
    {
    }

private:
    int process(const unit& work) override
    {
        const antenna_ports<cfloat> grids(work.out, d_link.tx());
        cfloat* const* streams = d_map.is_identity() ? grids.data() : d_streams.data();
        d_link.layout().insert(work.input<cfloat>(), d_link.streams(), 0,
                               d_link.vectors_per_subframe(), streams);
        d_map.fill_ports(streams, grids.data());
        return output_multiple();
    }

    const link_config d_link;
    const stream_map d_map;
    antenna_buffers d_streams;
};

} // namespace

frame_builder::sptr frame_builder::make(const link_config& link)
{
    return gnuradio::make_block_sptr<frame_builder_impl>(link);
}

} // namespace gr::ulbc
