// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/link_simulator.h>

#include "simulation/capacity.h"
#include "simulation/drop_sender.h"

namespace gr::ulbc {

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
         const std::optional<impairment_parameters>& impairments,
         const feedback_parameters& feedback)
        : d_link(link), d_feedback(feedback),
          d_sender(link, model, kind, domain, seed, interferer, impairments),
          d_usual(d_sender.format_of(usual_transmission()))
    {
        for (const detector_chain& chain : receivers) {
            d_receivers.emplace_back(d_usual, chain, seed);
            if (feedback.adapt)
                d_adapters.emplace_back(link, chain, feedback.precoding);
        }
    }

    int packets_per_drop() const
    {
        return d_sender.sends_subframes() && !d_feedback.adapt ? d_usual->packets() : 1;
    }

    std::vector<simulation_counts> run(double snr_db,
                                       std::uint64_t first_drop,
                                       std::uint64_t drops,
                                       const std::vector<int>& which)
    {
        d_sender.set_snr(snr_db);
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
            d_feedback.adapt ? run_adapted(drop, chosen) : run_fixed(drop, chosen);
        std::vector<simulation_counts> totals;
        totals.reserve(which.size());
        for (const int index : which)
            totals.push_back(d_receivers[index].end());
        return totals;
    }

private:
    bool is_precoded() const { return d_feedback.precoding != precoding_kind::none; }

    transmission usual_transmission() const
    {
        const link_parameters& p = d_link.parameters();
        const int implied = is_precoded() || d_feedback.adapt ? 2 : d_link.burst_format();
        return {d_link.streams(), p.modulation, p.rate, p.burst_format.value_or(implied),
                is_precoded()};
    }

    void run_fixed(std::uint64_t drop, const std::vector<counted_receiver*>& receivers)
    {
        precoder ports;
        if (is_precoded()) {
            const drop_sender::sounding heard = d_sender.sound(drop);
            ports = {d_link.tx(), eigen_precoder(heard.h, d_link.tx(), d_link.streams())};
        }
        d_sender.send(drop, d_usual, ports, receivers);
    }

    //! Each receiver gets what suits it, over the same channel and noise.
    void run_adapted(std::uint64_t drop, const std::vector<counted_receiver*>& receivers)
    {
        const drop_sender::sounding truth = d_sender.true_channel(drop);
        const drop_sender::sounding heard = d_sender.sound(drop);
        const double capacity =
            capacity_of(truth.h, d_link.tx(), d_link.rx(), d_sender.noise_variance(),
                        d_feedback.precoding);
        for (std::size_t i = 0; i < d_receivers.size(); ++i) {
            counted_receiver* const own = &d_receivers[i];
            if (std::find(receivers.begin(), receivers.end(), own) == receivers.end())
                continue;
            const link_choice choice =
                d_adapters[i].choose(heard.h, heard.noise_variance);
            const subframe_format::sptr format = d_sender.format_of(
                {choice.streams, choice.modulation, choice.rate, 2, is_precoded()});
            const precoder ports =
                is_precoded() ? precoder(d_link.tx(), choice.precoder) : precoder();
            own->take_adapted(format, capacity, [&] {
                d_sender.send(drop, format, ports, {&own, 1});
            });
        }
    }

    const link_config d_link;
    const feedback_parameters d_feedback;
    drop_sender d_sender;
    const subframe_format::sptr d_usual;
    std::deque<counted_receiver> d_receivers;
    std::vector<link_adapter> d_adapters; // one for each, or none
};

link_simulator::link_simulator(const link_config& link,
                               const channel_model& channel,
                               std::optional<estimator_kind> estimator,
                               simulation_domain domain,
                               const std::vector<detector_chain>& receivers,
                               std::uint64_t seed,
                               const std::optional<interferer_parameters>& interferer,
                               const std::optional<impairment_parameters>& impairments,
                               const feedback_parameters& feedback)
    : d_impl(std::make_unique<impl>(link,
                                    channel,
                                    estimator,
                                    domain,
                                    receivers,
                                    seed,
                                    interferer,
                                    impairments,
                                    feedback))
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
