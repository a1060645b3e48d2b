// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/error_rate_sink.h>

#include "blocks/unit_block.h"
#include "common/require.h"
#include "simulation/test_payload.h"

#include <boost/circular_buffer.hpp>
#include <gnuradio/ulbc/detector.h>
#include <mutex>

namespace gr::ulbc {
namespace {

struct tally {
    std::uint64_t packets = 0;
    std::uint64_t packet_errors = 0;
    std::uint64_t bits = 0;
    std::uint64_t bit_errors = 0;
    detector_counts detection;

    static double ratio(std::uint64_t part, std::uint64_t whole)
    {
        return whole ? static_cast<double>(part) / static_cast<double>(whole) : 0;
    }

    //! PER, BER and mean nodes of what has been counted since `then`.
    std::array<double, 3> rates_since(const tally& then) const
    {
        return {ratio(packet_errors - then.packet_errors, packets - then.packets),
                ratio(bit_errors - then.bit_errors, bits - then.bits),
                ratio(detection.nodes - then.detection.nodes,
                      detection.vectors - then.detection.vectors)};
    }
};

class error_rate_sink_impl : public error_rate_sink, public unit_block
{
public:
    error_rate_sink_impl(const link_config& link, std::uint64_t seed, int window)
        : block("error_rate_sink",
                ports<std::uint8_t>(),
                io_signature::make(0, 3, sizeof(float))),
          unit_block(link.payload_bytes(), 1), d_seed(seed),
          d_report_interval(link.packets_per_subframe()), d_expected(link.payload_bytes())
    {
        require_range("window (packets)", window, 1, 1e6);
        d_history.set_capacity(window);
        message_port_register_out(key().stats);
    }

    std::uint64_t packets() const override { return totals().packets; }
    std::uint64_t packet_errors() const override { return totals().packet_errors; }
    double per() const override { return totals().rates_since({})[0]; }
    double ber() const override { return totals().rates_since({})[1]; }
    double nodes_mean() const override { return totals().detection.nodes_mean(); }
    std::uint64_t nodes_max() const override { return totals().detection.nodes_max; }

    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_totals = {};
        d_history.clear();
    }

    //! start() and unlock() lose the packets that were on their way.
    bool start() override
    {
        d_searches_left = d_next > 0 ? 8 : 0;
        return unit_block::start();
    }

private:
    //! After a restart, the first packet that has not failed its CRC tells its own
    //! number.
    void find_place(const unit& work)
    {
        if (std::any_of(work.tags.begin(), work.tags.end(), [](const tag_t& tag) {
                return tag.key == key().crc_ok && tag.value == pmt::PMT_F;
            }))
            return;
        const auto number = find_test_payload(d_seed, d_next, work.input<std::uint8_t>(),
                                              d_expected.size());
        d_next = number.value_or(d_next);
        d_searches_left = number ? 0 : d_searches_left - 1;
    }

    tally totals() const
    {
        const std::lock_guard lock(d_mutex);
        return d_totals;
    }

    int process(const unit& work) override
    {
        if (d_searches_left > 0)
            find_place(work);
        make_test_payload(d_seed, d_next++, d_expected);
        const std::array rates =
            count(count_bit_errors(d_expected, work.input<std::uint8_t>()), work.tags);
        for (int port = 0; port < static_cast<int>(work.out.size()); ++port)
            *work.output<float>(port) = static_cast<float>(rates.at(port));
        if (d_next == d_next_report || d_next % d_report_interval == 0)
            report();
        return 1;
    }

    std::array<double, 3> count(int wrong_bits, const std::vector<tag_t>& tags)
    {
        const std::lock_guard lock(d_mutex);
        d_history.push_back(d_totals);
        bool failed = wrong_bits > 0;
        for (const tag_t& tag : tags) {
            if (tag.key == key().crc_ok) {
                failed |= tag.value == pmt::PMT_F;
            } else if (tag.key == key().nodes && pmt::is_u64vector(tag.value) &&
                       pmt::length(tag.value) == 3) {
                const auto nodes = pmt::u64vector_elements(tag.value);
                d_totals.detection += {nodes[0], nodes[1], nodes[2]};
            } else if (tag.key == key().packets && pmt::is_integer(tag.value)) {
                d_next_report = d_next - 1 + pmt::to_long(tag.value);
            }
        }
        ++d_totals.packets;
        d_totals.packet_errors += failed;
        d_totals.bits += 8 * d_expected.size();
        d_totals.bit_errors += wrong_bits;
        return d_totals.rates_since(d_history.front());
    }

    void report()
    {
        const tally now = totals();
        const auto [packet_rate, bit_rate, nodes] = now.rates_since({});
        message_port_pub(key().stats,
                         d_form.fill({pmt::from_uint64(now.packets),
                                      pmt::from_uint64(now.packet_errors),
                                      pmt::from_double(packet_rate),
                                      pmt::from_double(bit_rate), pmt::from_double(nodes),
                                      pmt::from_uint64(now.detection.nodes_max)}));
    }

    const std::uint64_t d_seed;
    const std::uint64_t d_report_interval;
    const dictionary_form d_form{"packets", "packet_errors", "per",
                                 "ber",     "nodes_mean",    "nodes_max"};
    std::vector<std::uint8_t> d_expected;
    std::uint64_t d_next = 0;
    int d_searches_left = 0;
    std::uint64_t d_next_report = 0; // the end of a subframe that is not full
    mutable std::mutex d_mutex;
    tally d_totals;
    boost::circular_buffer<tally>
        d_history; // the totals before each packet of the window
};

} // namespace

error_rate_sink::sptr
error_rate_sink::make(const link_config& link, std::uint64_t seed, int window)
{
    return gnuradio::make_block_sptr<error_rate_sink_impl>(link, seed, window);
}

} // namespace gr::ulbc
