// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/stream_map.h"

namespace gr::ulbc {
namespace {

void add_products(const cfloat* a, const cfloat* b, int count, cfloat* sums)
{
    for (int i = 0; i < count; ++i)
        sums[i] += a[i] * b[i];
}

} // namespace

cfloat cyclic_delay(const numerology& sizes, int ports, int port, int subcarrier)
{
    const double turns = port * (0.5 * port / ports -
                                 1.0 * sizes.frequency(subcarrier) / sizes.subcarriers);
    return cfloat(std::polar(1.0, 2 * M_PI * turns));
}

cfloat open_loop_weight(
    const numerology& sizes, int tx, int streams, int antenna, int stream, int subcarrier)
{
    return cfloat(std::polar(1 / std::sqrt(streams), -2 * M_PI * antenna * stream / tx)) *
           cyclic_delay(sizes, tx, antenna, subcarrier);
}

stream_map::stream_map(const frame& layout, const transmission& sent)
    : d_frame(layout), d_streams(sent.streams), d_precoded(sent.precoded)
{
    const int tx = layout.tx();
    for (int port = 0; port < tx && d_streams < tx; ++port) {
        for (int stream = 0; stream < d_streams; ++stream) {
            const cfloat own(port == stream ? std::sqrt(1.0 * tx / d_streams) : 0);
            for (int k = 0; k < layout.sizes().subcarriers; ++k)
                d_weights.push_back(d_precoded
                                        ? own
                                        : open_loop_weight(layout.sizes(), tx, d_streams,
                                                           port, stream, k));
        }
    }
}

void stream_map::fill_ports(const cfloat* const* streams, cfloat* const* ports) const
{
    const int width = d_frame.sizes().subcarriers;
    for (int port = 0; port < d_frame.tx() && !is_identity(); ++port) {
        std::fill_n(ports[port], d_frame.sizes().grid_size(), cfloat{});
        for (int stream = 0; stream < d_streams; ++stream)
            for (int at = 0; at < d_frame.sizes().grid_size() && joins(port, stream);
                 at += width)
                add_products(weights(port, stream), streams[stream] + at, width,
                             ports[port] + at);
    }
    d_frame.write_pilots(ports);
}

void stream_map::apply(const channel_estimate& of_ports, channel_estimate& out) const
{
    const int tx = d_frame.tx();
    const int width = d_frame.sizes().subcarriers;
    out.follow(of_ports, d_streams);
    // The late rows of a moving channel count as further receive antennas.
    for (int u = 0; u < (of_ports.still ? 1 : 2) * of_ports.links() / tx; ++u) {
        for (int stream = 0; stream < d_streams; ++stream) {
            cfloat* row = out.row(u * d_streams + stream);
            std::fill_n(row, width, cfloat{});
            for (int port = 0; port < tx; ++port)
                if (joins(port, stream))
                    add_products(weights(port, stream), of_ports.row(u * tx + port),
                                 width, row);
        }
    }
}

void stream_map::apply(
    const cfloat* of_ports, int rx, int first, int count, cfloat* out) const
{
    const int tx = d_frame.tx();
    for (int row = 0; row < count * rx; ++row, of_ports += tx) {
        const int k = d_frame.data()[first + row / rx].subcarrier;
        for (int stream = 0; stream < d_streams; ++stream, ++out) {
            *out = 0;
            for (int port = 0; port < tx; ++port)
                *out += of_ports[port] * weights(port, stream)[k];
        }
    }
}

} // namespace gr::ulbc
