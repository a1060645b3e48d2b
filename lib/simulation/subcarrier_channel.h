// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_config.h>

#include "channel/sampler.h"
#include "common/require.h"
#include "ofdm/frame.h"

namespace gr::ulbc {

//! A channel as the paper's eq. (1) has it: one matrix for each
//! resource element of a subframe.
class subcarrier_channel
{
public:
    //! The model must outlive this object.
    subcarrier_channel(const link_config& link, const channel_model& model)
        : d_link(link), d_sampler(model, frequencies(link.sizes()), numerology::symbols)
    {
        require(model.tx() == link.tx() && model.rx() == link.rx(),
                "the channel has tx = ", model.tx(), " and rx = ", model.rx(),
                ", but the link has tx = ", link.tx(), " and rx = ", link.rx());
    }

    void start_drop(std::uint64_t seed, std::uint64_t index)
    {
        d_sampler.start_drop(seed, index);
    }

    //! `position` gives the wavelengths travelled so many seconds into the subframe.
    template <class Position>
    void start_subframe(Position position)
    {
        for (int symbol = 0; symbol < numerology::symbols; ++symbol)
            d_sampler.set_position(symbol, position(d_link.sizes().symbol_time(symbol)));
    }

    void matrix(resource_element at, cfloat* out)
    {
        d_sampler.matrix(at.symbol, at.subcarrier, out);
    }

    //! The matrices of `count` data vectors, from vector `first` on.
    void matrices(int first, int count, cfloat* out)
    {
        for (int i = 0; i < count; ++i)
            matrix(d_link.layout().data()[first + i],
                   out + i * d_link.rx() * d_link.tx());
    }

private:
    static std::vector<double> frequencies(const numerology& sizes)
    {
        std::vector<double> hz(sizes.subcarriers);
        for (int k = 0; k < sizes.subcarriers; ++k)
            hz[k] = sizes.frequency(k) * numerology::subcarrier_spacing;
        return hz;
    }

    link_config d_link;
    channel_sampler d_sampler;
};

} // namespace gr::ulbc
