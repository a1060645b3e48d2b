// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/qam_mapper.h>

#include "blocks/streams.h"

namespace gr::ulbc {
namespace {

class qam_mapper_impl : public qam_mapper
{
public:
    explicit qam_mapper_impl(qam_order modulation)
        : sync_decimator("qam_mapper",
                         ports<std::uint8_t>(),
                         ports<cfloat>(),
                         bits_per_symbol(modulation)),
          d_qam(modulation)
    {
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        d_qam.map(static_cast<const std::uint8_t*>(in[0]), count,
                  static_cast<cfloat*>(out[0]));
        return count;
    }

private:
    const qam d_qam;
};

} // namespace

qam_mapper::sptr qam_mapper::make(qam_order modulation)
{
    return gnuradio::make_block_sptr<qam_mapper_impl>(modulation);
}

} // namespace gr::ulbc
