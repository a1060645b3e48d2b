// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/unit_block.h"
#include "ofdm/ofdm.h"

namespace gr::ulbc {

//! Runs an OFDM transform on every antenna.
template <class Interface, class Transform>
class ofdm_block : public Interface, public unit_block
{
public:
    ofdm_block(const char* name,
               const numerology& sizes,
               int antennas,
               int in_items,
               int out_items)
        : block(name, ports<cfloat>(antennas), ports<cfloat>(antennas)),
          unit_block(in_items, out_items), d_transform(sizes)
    {
    }

private:
    int process(const unit& work) override
    {
        for (int port = 0; port < static_cast<int>(work.in.size()); ++port)
            d_transform.subframe(work.input<cfloat>(port), work.output<cfloat>(port));
        return output_multiple();
    }

    Transform d_transform;
};

} // namespace gr::ulbc
