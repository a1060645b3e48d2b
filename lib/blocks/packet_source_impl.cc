// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/packet_source.h>

#include "blocks/streams.h"
#include "common/require.h"
#include "simulation/test_payload.h"

namespace gr::ulbc {
namespace {

class packet_source_impl : public packet_source
{
public:
    packet_source_impl(const link_config& link, std::int64_t packets, std::uint64_t seed)
        : sync_block("packet_source", no_ports(), ports<std::uint8_t>()),
          d_packets(packets), d_seed(seed), d_payload(link.payload_bytes()),
          d_sent(d_payload.size())
    {
        require(packets >= 0, "packets must be 0 (no end) or more, not ", packets);
    }

    //! start() and unlock() begin with empty buffers, and so with a new packet.
    bool start() override
    {
        d_sent = d_payload.size();
        return true;
    }

    int work(int noutput_items,
             gr_vector_const_void_star&,
             gr_vector_void_star& output) override
    {
        auto* out = static_cast<std::uint8_t*>(output[0]);
        for (int i = 0; i < noutput_items; ++i) {
            if (d_sent == d_payload.size()) {
                if (d_packets > 0 && d_next == d_packets)
                    return i > 0 ? i : WORK_DONE;
                make_test_payload(d_seed, d_next++, d_payload);
                d_sent = 0;
            }
            out[i] = d_payload[d_sent++];
        }
        return noutput_items;
    }

private:
    const std::int64_t d_packets;
    const std::uint64_t d_seed;
    std::vector<std::uint8_t> d_payload;
    std::size_t d_sent;
    std::int64_t d_next = 0;
};

} // namespace

packet_source::sptr
packet_source::make(const link_config& link, std::int64_t packets, std::uint64_t seed)
{
    return gnuradio::make_block_sptr<packet_source_impl>(link, packets, seed);
}

} // namespace gr::ulbc
