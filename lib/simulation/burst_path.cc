// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/burst_path.h"

namespace gr::ulbc {
namespace {

//! dB from full scale down to the mean signal at a receive antenna.
constexpr double headroom = 14;
//! In symbols. Up to one more goes before the burst, and the rest of it after.
constexpr int lead_symbols = 4;
constexpr int trailing_symbols = 3;

} // namespace

burst_path::burst_path(const link_config& link,
                       const channel_model& model,
                       std::uint64_t seed,
                       const std::optional<interferer_parameters>& interferer,
                       const std::optional<impairment_parameters>& impairments)
    : d_link(link), d_seed(seed),
      d_length((lead_symbols + 1 + trailing_symbols) * link.sizes().fft_size +
               burst_head_samples(link.sizes()) + link.sizes().subframe_samples()),
      d_transmitter(link, backoff_for(link), 0),
      d_channel(model, link.sizes().sample_rate(), seed),
      d_synchroniser(link, [](const std::string&) {}),
      d_history(d_synchroniser.history()), d_reader(link.sizes(), link.rx()),
      d_sent(link.tx(), d_length), d_faded(link.rx(), d_history + d_length),
      d_impaired(link.rx(), d_history + d_length), d_captured(link.sizes(), link.rx())
{
    if (!impairments && !interferer)
        return;
    impairment_parameters p = impairments.value_or(impairment_parameters{});
    if (const auto saturation = std::exchange(p.saturation, std::nullopt))
        d_amplifier.emplace(*saturation, p.smoothness,
                            std::pow(10, -headroom / 10) / link.tx());
    p.antennas = link.rx();
    p.sample_rate = link.sizes().sample_rate();
    p.seed = seed;
    p.interferer = interferer;
    if (p.interferer)
        p.interferer->level -= headroom;
    d_faults.emplace(p);
}

double burst_path::backoff_for(const link_config& link)
{
    return headroom + 10 * std::log10(link.tx());
}

transmission burst_path::as_sent(const transmission& sent) const
{
    const int bytes = packets_per_subframe(d_link, sent) * sent.payload_bytes();
    return sent.with_symbols(
        burst_extent(d_link, {sent, bytes - pdu_crc_bytes, 0}).last.symbols);
}

void burst_path::transmit(const transmission& sent,
                          const precoder& ports,
                          const std::vector<std::uint8_t>& payloads,
                          int lead)
{
    const int tx = d_link.tx();
    std::fill_n(d_sent[0], tx * d_length, cfloat{});
    d_transmitter.start({sent.with_symbols(numerology::symbols),
                         static_cast<int>(payloads.size()) - pdu_crc_bytes, 0},
                        payloads, ports);
    std::uint64_t clipped = 0;
    for (int at = lead; d_transmitter.busy();)
        at += d_transmitter.write_part(d_sent.from(at).data(), clipped);
    if (d_amplifier)
        std::transform(d_sent[0], d_sent[0] + tx * d_length, d_sent[0], *d_amplifier);
}

sample_view burst_path::impair(std::uint64_t drop)
{
    if (!d_faults)
        return {d_faded.data(), -d_history, d_length};
    d_faults->start_drop(drop);
    const int count = d_length - radio_faults::look_ahead;
    int consumed = 0;
    int produced = 0;
    while (consumed < count && produced < d_length) { // a loss ends a call
        const radio_faults::progress done = d_faults->process(
            d_faded.from(d_history + consumed).data(), count - consumed,
            d_impaired.from(d_history + produced).data(), d_length - produced);
        consumed += done.consumed;
        produced += done.produced;
    }
    return {d_impaired.data(), -d_history, produced};
}

bool burst_path::pass(const transmission& sent,
                      const precoder& ports,
                      const std::vector<std::uint8_t>& payloads,
                      std::uint64_t drop,
                      double noise_variance,
                      cfloat* const* grids)
{
    const numerology& sizes = d_link.sizes();
    const double place = random_source(d_seed, purpose::arrival, drop).uniform();
    const auto lead = static_cast<int>((lead_symbols + place) * sizes.fft_size);
    transmit(sent, ports, payloads, lead);

    d_channel.clear();
    d_channel.start_drop(drop, -(lead + burst_head_samples(sizes)));
    d_channel.set_noise_variance(noise_variance * d_transmitter.level());
    d_channel.process(d_sent.data(), d_length, d_length, d_faded.from(d_history).data());

    const sample_view view = impair(drop);
    d_synchroniser.restart();
    if (!d_synchroniser.wait_for_subframe(view, true))
        return false;
    d_synchroniser.read_subframe(view, d_captured);
    d_reader.demodulate(d_captured, grids);
    return true;
}

} // namespace gr::ulbc
