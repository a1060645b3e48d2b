// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/detector.h>
#include <gnuradio/ulbc/mmse_equaliser.h>

#include "blocks/streams.h"

namespace gr::ulbc {
namespace {

class mmse_equaliser_impl : public mmse_equaliser
{
public:
    explicit mmse_equaliser_impl(const link_config& link)
        : sync_block(
              "mmse_equaliser",
              io_signature::makev(3, 3, detector_input_sizes(link.streams(), link.rx())),
              ports<cfloat>(1, link.streams())),
          d_detector(
              link.streams(), link.rx(), link.parameters().modulation, cascade().front())
    {
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        detector_output output;
        output.estimates = static_cast<cfloat*>(out[0]);
        d_detector.detect({std::size_t(count), static_cast<const cfloat*>(in[1]),
                           static_cast<const cfloat*>(in[0]),
                           static_cast<const float*>(in[2])},
                          output);
        return count;
    }

private:
    detector d_detector;
};

} // namespace

mmse_equaliser::sptr mmse_equaliser::make(const link_config& link)
{
    return gnuradio::make_block_sptr<mmse_equaliser_impl>(link);
}

} // namespace gr::ulbc
