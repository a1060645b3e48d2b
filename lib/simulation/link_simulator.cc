// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/link_simulator.h>

#include "channel/snr.h"
#include "estimation/stored_channel.h"
#include "interference/whitening_estimator.h"
#include "link/subframe_transmitter.h"
#include "simulation/burst_path.h"
#include "simulation/counted_receiver.h"
#include "simulation/interfered_air.h"
#include "simulation/subcarrier_channel.h"
#include "simulation/time_path.h"

#include <numeric>

namespace gr::ulbc {
namespace {

std::unique_ptr<whitening_estimator> estimator_for(std::optional<estimator_kind> kind,
                                                   const link_config& link,
                                                   const channel_model& model)
{
    require(!(kind && model.memoryless()),
            "rayleigh is a new matrix for each vector, so pilots say nothing about it: "
            "use the perfect estimator, or rayleigh-flat");
    return kind ? std::make_unique<whitening_estimator>(link, *kind) : nullptr;
}

} // namespace

class link_simulator::impl
{
public:
    impl(const link_config& link,
         const channel_model& model,
         std::optional<estimator_kind> kind,
         simulation_domain domain,
         const std::vector<detector_chain>& receivers,
         std::uint64_t seed,
         const std::optional<interferer_parameters>& interferer,
         const std::optional<impairment_parameters>& impairments)
        : d_link(link), d_model(model.shuffled().for_signal(
                            link.sizes().occupied_bandwidth(),
                            domain != simulation_domain::frequency
                                ? std::optional(link.sizes().sample_rate())
                                : std::nullopt)),
          d_seed(seed), d_format(subframe_format::make(link)), d_transmitter(d_format),
          d_channel(link, d_model),
          d_truth(link.vectors_per_subframe(), link.rx() * link.streams()),
          d_estimator(estimator_for(kind, d_link, d_model)),
          d_grids(link.rx(), link.sizes().grid_size()), d_payload(link.payload_bytes())
    {
        const bool bursts = domain == simulation_domain::burst;
        require(
            !bursts || kind,
            "the burst domain finds timing and phase by itself, so it has no perfect "
            "CSI: use the wiener or linear estimator, and a channel other than rayleigh");
        require(
            !interferer || (domain != simulation_domain::frequency && kind),
            "an interferer needs the time domain or the burst domain, and the wiener or "
            "linear estimator");
        require(!impairments || bursts, "impairments need the burst domain");
        if (bursts)
            d_bursts.emplace(link, d_model, seed, interferer, impairments);
        if (domain == simulation_domain::time)
            d_time.emplace(link, d_model, seed);
        if (interferer && d_time)
            d_air.emplace(link, *interferer);
        for (const detector_chain& chain : receivers)
            d_receivers.emplace_back(d_format, chain, seed);
    }

    int packets_per_drop() const
    {
        return d_time || d_bursts ? d_link.packets_per_subframe() : 1;
    }

    std::vector<simulation_counts> run(double snr_db,
                                       std::uint64_t first_drop,
                                       std::uint64_t drops,
                                       const std::vector<int>& which)
    {
        d_noise_variance = noise_variance_at(snr_db, d_link.tx());
        std::fill(d_truth.variances.begin(), d_truth.variances.end(),
                  static_cast<float>(d_noise_variance));
        std::vector<counted_receiver*> chosen; // each once, though it may be named twice
        for (const int index : which) {
            require_range("a receiver's index", index, 0,
                          static_cast<double>(d_receivers.size()) - 1);
            d_receivers[index].start();
            if (std::find(chosen.begin(), chosen.end(), &d_receivers[index]) ==
                chosen.end())
                chosen.push_back(&d_receivers[index]);
        }
        for (std::uint64_t drop = first_drop; drop < first_drop + drops; ++drop)
            d_bursts ? run_burst(drop, chosen) : run_drop(drop, chosen);
        std::vector<simulation_counts> totals;
        totals.reserve(which.size());
        for (const int index : which)
            totals.push_back(d_receivers[index].end());
        return totals;
    }

private:
    void run_burst(std::uint64_t drop, const std::vector<counted_receiver*>& receivers)
    {
        make_payloads(drop);
        const bool found =
            d_bursts->pass(d_payloads, drop, d_noise_variance, d_grids.data());
        if (found)
            d_estimator->update(d_grids.data());
        for (counted_receiver* each : receivers) {
            if (found)
                each->take_subframe(*d_estimator, packets_per_drop(), drop);
            else
                each->miss_subframe(packets_per_drop(), drop);
        }
    }

    void run_drop(std::uint64_t drop, const std::vector<counted_receiver*>& receivers)
    {
        const double doppler = d_model.doppler(d_model.parameters().speed);
        d_channel.start_drop(d_seed, drop);
        d_channel.start_subframe([doppler](double time) { return doppler * time; });
        const int packet = static_cast<int>(drop % d_link.packets_per_subframe());
        if (d_time)
            send_subframe(drop);
        else
            send_packet(drop, packet);
        const received_subframe subframe =
            d_estimator ? d_estimator->as_received(*d_format)
                        : received_subframe{&d_link.layout(), d_link.rx(), d_grids.data(),
                                            &d_truth};
        for (counted_receiver* each : receivers) {
            if (!d_time)
                each->take_packet(subframe, packet, drop);
            else if (d_estimator)
                each->take_subframe(*d_estimator, packets_per_drop(), drop);
            else
                each->take_subframe(subframe, packets_per_drop(), drop);
        }
    }

    //! The matrices are kept, because a memoryless model would give others the next time.
    const cfloat* draw_truth(int first, int count)
    {
        cfloat* h = &d_truth.matrices[first * d_truth.links];
        d_channel.matrices(d_format->streams(), {}, first, count, h);
        return h;
    }

    void make_payloads(std::uint64_t drop)
    {
        d_payloads.clear();
        for (int i = 0; i < packets_per_drop(); ++i) {
            make_test_payload(d_seed, drop * packets_per_drop() + i, d_payload);
            d_payloads.insert(d_payloads.end(), d_payload.begin(), d_payload.end());
        }
    }

    //! The time domain: a whole subframe, by way of samples.
    void send_subframe(std::uint64_t drop)
    {
        make_payloads(drop);
        d_transmitter.build(d_payloads.data(), packets_per_drop(),
                            d_time->transmit_grids());
        d_time->modulate();
        d_time->fade(drop, d_noise_variance);
        if (d_air)
            d_air->pass(d_time->received(), d_seed, drop);
        d_time->demodulate(d_grids.data());
        if (d_estimator)
            d_estimator->update(d_grids.data());
        else
            draw_truth(0, d_link.vectors_per_subframe());
    }

    //! The frequency domain: r = H x + v for the pilots and for one packet. The data's
    //! noise is the same with and without an estimator.
    void send_packet(std::uint64_t drop, int packet)
    {
        if (d_estimator) {
            send_pilots(random_source(d_seed, purpose::pilot_noise, drop));
            d_estimator->update(d_grids.data());
        }

        make_test_payload(d_seed, drop, d_payload);
        const cfloat* symbols = d_transmitter.map_alone(d_payload.data(), packet);
        const bit_layout::vector_range range = d_format->bits().vectors_of(packet);
        const cfloat* h = draw_truth(range.first, range.count);
        random_source random(d_seed, purpose::noise, drop);
        const auto level = static_cast<float>(std::sqrt(d_noise_variance));
        const int tx = d_link.streams();
        d_vectors.resize(range.count * d_link.rx());
        for (int row = 0; row < range.count * d_link.rx(); ++row)
            d_vectors[row] = std::inner_product(h + row * tx, h + row * tx + tx,
                                                symbols + row / d_link.rx() * tx,
                                                level * random.complex_normal());
        d_link.layout().insert(d_vectors.data(), d_link.rx(), range.first, range.count,
                               d_grids.data());
    }

    void send_pilots(random_source random)
    {
        const auto level = static_cast<float>(std::sqrt(d_noise_variance));
        std::array<cfloat, max_rx * max_tx> h;
        for (const pilot_comb& comb : d_link.layout().combs()) {
            for (std::size_t i = 0; i < comb.values.size(); ++i) {
                const resource_element at{
                    static_cast<std::uint16_t>(comb.symbol),
                    static_cast<std::uint16_t>(comb.subcarriers[i])};
                d_channel.matrix({}, at, h.data());
                for (int u = 0; u < d_link.rx(); ++u)
                    d_grids[u][d_link.layout().offset(at)] =
                        h[u * d_link.tx() + comb.antenna] * comb.values[i] +
                        level * random.complex_normal();
            }
        }
    }

    link_config d_link;
    channel_model d_model;
    std::uint64_t d_seed;
    subframe_format::sptr d_format;
    subframe_transmitter d_transmitter;
    subcarrier_channel d_channel;
    stored_channel d_truth;
    std::unique_ptr<whitening_estimator> d_estimator;
    std::optional<time_path> d_time;
    std::optional<interfered_air> d_air;
    std::optional<burst_path> d_bursts;
    std::deque<counted_receiver> d_receivers;
    antenna_buffers d_grids;
    std::vector<cfloat> d_vectors; // of one packet
    std::vector<std::uint8_t> d_payload, d_payloads;
    double d_noise_variance = 0;
};

link_simulator::link_simulator(const link_config& link,
                               const channel_model& channel,
                               std::optional<estimator_kind> estimator,
                               simulation_domain domain,
                               const std::vector<detector_chain>& receivers,
                               std::uint64_t seed,
                               const std::optional<interferer_parameters>& interferer,
                               const std::optional<impairment_parameters>& impairments)
    : d_impl(std::make_unique<impl>(
          link, channel, estimator, domain, receivers, seed, interferer, impairments))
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
