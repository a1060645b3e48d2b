// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/qam_demapper.h>

#include "blocks/streams.h"
#include "common/require.h"

#include <atomic>

namespace gr::ulbc {
namespace {

class qam_demapper_impl : public qam_demapper
{
public:
    qam_demapper_impl(qam_order modulation, bool soft, int vlen)
        : sync_block("qam_demapper",
                     ports<cfloat>(1, vlen),
                     ports<float>(1, vlen * bits_per_symbol(modulation))),
          d_qam(modulation), d_soft(soft), d_vlen(vlen)
    {
    }

    void set_noise_variance(float variance) override
    {
        require_range("noise_variance", variance, 0, 1e30);
        d_variance = variance;
    }

    int work(int count, gr_vector_const_void_star& in, gr_vector_void_star& out) override
    {
        const auto* symbols = static_cast<const cfloat*>(in[0]);
        auto* llr = static_cast<float*>(out[0]);
        d_variances.assign(std::size_t(count) * d_vlen, d_variance);
        if (d_soft)
            d_qam.demap(symbols, d_variances.data(), d_variances.size(), largest_llr,
                        llr);
        else
            d_qam.decide(symbols, d_variances.size(), llr);
        return count;
    }

private:
    const qam d_qam;
    const bool d_soft;
    const int d_vlen;
    std::atomic<float> d_variance{1};
    std::vector<float> d_variances;
};

} // namespace

qam_demapper::sptr
qam_demapper::make(qam_order modulation, float noise_variance, bool soft, int vlen)
{
    require_range("vlen", vlen, 1, 65536);
    auto block = gnuradio::make_block_sptr<qam_demapper_impl>(modulation, soft, vlen);
    block->set_noise_variance(noise_variance);
    return block;
}

} // namespace gr::ulbc
