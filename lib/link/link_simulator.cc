// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/link_simulator.h>

#include "channel/snr.h"
#include "estimation/estimator.h"
#include "link/packet_receiver.h"
#include "link/subcarrier_channel.h"
#include "link/subframe_builder.h"
#include "link/test_payload.h"
#include "link/time_path.h"

#include <deque>

namespace gr::ulbc {
class link_simulator::impl
{
public:
    impl(const link_config& link,
         channel_model model,
         std::optional<estimator_kind> kind,
         simulation_domain domain,
         const std::vector<detector_chain>& receivers,
         std::uint64_t seed)
        : d_link(link), d_model(std::move(model)), d_seed(seed), d_builder(link),
          d_layout(link), d_channel(link, d_model),
          d_grids(link.rx(), link.sizes().grid_size()), d_vectors(link),
          d_payload(link.payload_bytes()), d_decoded(link.payload_bytes())
    {
        require(
            !(kind && d_model.memoryless()),
            "rayleigh is a new matrix for each vector, so pilots say nothing about it: "
            "use the perfect estimator, or rayleigh-flat");
        if (kind)
            d_estimator = estimator::make(*kind, d_link.layout(), link.rx());
        if (domain == simulation_domain::time)
            d_time.emplace(link, d_model, seed);
        for (const detector_chain& chain : receivers)
            d_receivers.emplace_back(link, chain);
    }

    int packets_per_drop() const { return d_time ? d_link.packets_per_subframe() : 1; }

    std::vector<simulation_counts> run(double snr_db,
                                       std::uint64_t first_drop,
                                       std::uint64_t drops,
                                       const std::vector<int>& which)
    {
        d_noise_variance = noise_variance_at(snr_db, d_link.tx());
        for (const int index : which)
            require_range("a receiver's index", index, 0,
                          static_cast<double>(d_receivers.size()) - 1);
        std::vector<simulation_counts> totals(which.size());
        std::vector<std::uint64_t> errors(which.size());
        for (std::uint64_t drop = first_drop; drop < first_drop + drops; ++drop) {
            start_drop(drop);
            for (int i = 0; i < packets_per_drop(); ++i) {
                const int packet =
                    d_time ? i : static_cast<int>(drop % d_link.packets_per_subframe());
                make_test_payload(d_seed, drop * packets_per_drop() + i, d_payload);
                collect_vectors(packet);
                for (std::size_t j = 0; j < which.size(); ++j)
                    errors[j] += !receive(d_receivers[which[j]], packet, totals[j]);
            }
            for (std::size_t j = 0; j < which.size(); ++j) {
                ++totals[j].drops;
                totals[j].packet_errors += errors[j];
                totals[j].packet_errors_squared += errors[j] * errors[j];
                errors[j] = 0;
            }
        }
        return totals;
    }

private:
    void start_drop(std::uint64_t drop)
    {
        const double doppler = d_model.doppler(d_model.parameters().speed);
        d_channel.start_drop(d_seed, drop);
        d_channel.start_subframe([doppler](double time) { return doppler * time; });
        // The data's noise is the same with and without an estimator.
        d_random.emplace(d_seed, purpose::noise, drop);
        if (d_time)
            send_subframe(drop);
        else if (d_estimator)
            send_pilots(random_source(d_seed, purpose::pilot_noise, drop));
        if (d_estimator)
            d_estimator->update(d_grids.data());
    }

    void send_subframe(std::uint64_t drop)
    {
        d_payloads.clear();
        for (int i = 0; i < packets_per_drop(); ++i) {
            make_test_payload(d_seed, drop * packets_per_drop() + i, d_payload);
            d_payloads.insert(d_payloads.end(), d_payload.begin(), d_payload.end());
        }
        d_builder.build(d_payloads.data(), packets_per_drop(), d_time->transmit_grids());
        d_time->modulate();
        d_time->fade(drop, d_noise_variance);
        d_time->demodulate(d_grids.data());
        d_link.layout().extract(d_grids.data(), d_link.rx(), d_vectors.r.data());
    }

    void send_pilots(random_source random)
    {
        const auto level = static_cast<float>(std::sqrt(d_noise_variance));
        std::array<cfloat, max_rx * max_tx> h;
        for (const pilot_comb& comb : d_link.layout().combs()) {
            for (std::size_t i = 0; i < comb.values.size(); ++i) {
                const element at{static_cast<std::uint16_t>(comb.symbol),
                                 static_cast<std::uint16_t>(comb.subcarriers[i])};
                d_channel.matrix(at, h.data());
                for (int u = 0; u < d_link.rx(); ++u)
                    d_grids[u][d_link.layout().offset(at)] =
                        h[u * d_link.tx() + comb.antenna] * comb.values[i] +
                        level * random.complex_normal();
            }
        }
    }

    //! r = H x + v, with the true matrices already in d_vectors.
    void send_vectors(const cfloat* symbols, int first, int count)
    {
        const auto level = static_cast<float>(std::sqrt(d_noise_variance));
        const int tx = d_link.tx();
        for (int row = 0; row < count * d_link.rx(); ++row)
            d_vectors.r[first * d_link.rx() + row] = std::inner_product(
                &d_vectors.h[row * tx], &d_vectors.h[row * tx] + tx,
                symbols + row / d_link.rx() * tx, level * d_random->complex_normal());
    }

    void collect_vectors(int packet)
    {
        const auto [first, count, skipped_bits] = d_layout.vectors_of(packet);
        if (!d_time || !d_estimator)
            d_channel.matrices(first, count, d_vectors.h.data());
        if (!d_time)
            send_vectors(d_builder.map_alone(d_payload.data(), packet), first, count);
        if (d_estimator)
            d_estimator->fill(first, count, d_vectors.h.data(), d_vectors.noise.data());
        else
            std::fill_n(d_vectors.noise.begin(), count,
                        static_cast<float>(d_noise_variance));
    }

    //! A packet is good if its CRC holds and its payload is right.
    bool receive(packet_receiver& receiver, int packet, simulation_counts& counts)
    {
        const auto [passed, retried] =
            receiver.receive(d_vectors, packet, true, d_decoded.data(), counts.detection);
        counts.retries += retried;
        const int wrong_bits = count_bit_errors(d_payload, d_decoded.data());
        ++counts.packets;
        counts.bit_errors += wrong_bits;
        return passed && wrong_bits == 0;
    }

    link_config d_link;
    channel_model d_model;
    std::uint64_t d_seed;
    subframe_builder d_builder;
    bit_layout d_layout;
    subcarrier_channel d_channel;
    std::optional<time_path> d_time;
    std::unique_ptr<estimator> d_estimator;
    std::deque<packet_receiver> d_receivers;
    antenna_buffers d_grids;
    packet_vectors d_vectors;
    std::vector<std::uint8_t> d_payload, d_payloads, d_decoded;
    std::optional<random_source> d_random;
    double d_noise_variance = 0;
};

link_simulator::link_simulator(const link_config& link,
                               const channel_model& channel,
                               std::optional<estimator_kind> estimator,
                               simulation_domain domain,
                               const std::vector<detector_chain>& receivers,
                               std::uint64_t seed)
    : d_impl(std::make_unique<impl>(link, channel, estimator, domain, receivers, seed))
{
}

link_simulator::~link_simulator() = default;

int link_simulator::packets_per_drop() const { return d_impl->packets_per_drop(); }

std::vector<simulation_counts> link_simulator::run(double snr_db,
                                                   std::uint64_t first_drop,
                                                   std::uint64_t drops,
                                                   const std::vector<int>& which)
{
    return d_impl->run(snr_db, first_drop, drops, which);
}

} // namespace gr::ulbc
