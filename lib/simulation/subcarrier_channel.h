// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_config.h>

#include "channel/sampler.h"
#include "common/require.h"
#include "link/precoder.h"
#include "link/stream_map.h"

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

    //! From the ports.
    void matrix(const precoder& ports, resource_element at, cfloat* out)
    {
        d_sampler.matrix(at.symbol, at.subcarrier, out);
        ports.to_port_channel(out, d_link.rx());
    }

    //! From the streams, for `count` data vectors from vector `first` on.
    void matrices(
        const stream_map& map, const precoder& ports, int first, int count, cfloat* out)
    {
        const int links = d_link.rx() * d_link.tx();
        d_of_ports.resize(map.is_identity() ? 0 : count * links);
        cfloat* h = map.is_identity() ? out : d_of_ports.data();
        for (int i = 0; i < count; ++i)
            matrix(ports, d_link.layout().data()[first + i], h + i * links);
        if (!map.is_identity())
            map.apply(h, d_link.rx(), first, count, out);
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
    std::vector<cfloat> d_of_ports;
};

} // namespace gr::ulbc
