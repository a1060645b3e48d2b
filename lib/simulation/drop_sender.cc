// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/drop_sender.h"

#include "channel/snr.h"
#include "common/sample_kernels.h"

#include <numeric>

namespace gr::ulbc {
namespace {

constexpr std::uint16_t middle_symbol = numerology::symbols / 2;
//! Of a sounding's data. They show the noise within 0.15 dB at one antenna.
constexpr int sounded_vectors = 1000;
//! Allows 1 dB for the estimate's error, as it is counted twice without an interferer.
constexpr double whitening_loss = 1.25;

} // namespace

drop_sender::drop_sender(const link_config& link,
                         const channel_model& model,
                         std::optional<estimator_kind> kind,
                         simulation_domain domain,
                         std::uint64_t seed,
                         const std::optional<interferer_parameters>& interferer,
                         const std::optional<impairment_parameters>& impairments)
    : d_link(link),
      d_model(model.shuffled().for_signal(link.sizes().occupied_bandwidth(),
                                          domain != simulation_domain::frequency
                                              ? std::optional(link.sizes().sample_rate())
                                              : std::nullopt)),
      d_kind(kind), d_seed(seed), d_disturbed(interferer.has_value()), d_formats(link),
      d_channel(link, d_model), d_grids(link.rx(), link.sizes().grid_size())
{
    require(!(kind && d_model.memoryless()),
            "rayleigh is a new matrix for each vector, so pilots say nothing about it: "
            "use the perfect estimator, or rayleigh-flat");
    const bool bursts = domain == simulation_domain::burst;
    require(!bursts || kind,
            "the burst domain finds timing and phase by itself, so it has no perfect "
            "CSI: use the wiener or linear estimator, and a channel other than rayleigh");
    require(!interferer || (domain != simulation_domain::frequency && kind),
            "an interferer needs the time domain or the burst domain, and the wiener or "
            "linear estimator");
    require(!impairments || bursts, "impairments need the burst domain");
    if (bursts)
        d_bursts.emplace(link, d_model, seed, interferer, impairments);
    if (domain == simulation_domain::time)
        d_time.emplace(link, d_model, seed);
    if (interferer && d_time)
        d_air.emplace(link, *interferer);
}

void drop_sender::set_snr(double snr_db)
{
    d_noise_variance = noise_variance_at(snr_db, d_link.tx());
    d_truth.reset();
}

subframe_format::sptr drop_sender::format_of(const transmission& sent)
{
    const transmission whole = completed(d_link, sent);
    return d_formats.of(d_bursts ? d_bursts->as_sent(whole) : whole);
}

whitening_estimator& drop_sender::estimator_for(const subframe_format& format)
{
    return d_estimators.of(format.sent().symbols, d_link, *d_kind,
                           format.layout().length());
}

void drop_sender::start_drop(std::uint64_t drop)
{
    const double doppler = d_model.doppler(d_model.parameters().speed);
    d_channel.start_drop(d_seed, drop);
    d_channel.start_subframe([doppler](double time) { return doppler * time; });
}

void drop_sender::send(std::uint64_t drop,
                       const subframe_format::sptr& format,
                       const precoder& ports,
                       span<counted_receiver* const> receivers)
{
    const int packets = format->packets();
    const int packet = static_cast<int>(drop % packets);
    if (!d_bursts)
        start_drop(drop);
    bool found = true;
    if (sends_subframes())
        found = send_subframe(drop, format, ports);
    else
        send_packet(drop, format, ports, packet);
    if (d_time && !d_kind)
        draw_truth(*format, ports, 0, d_link.vectors_per_subframe());

    for (counted_receiver* each : receivers) {
        if (!found) {
            each->miss_subframe(packets, drop);
        } else if (d_kind && sends_subframes()) {
            each->take_subframe(estimator_for(*format), packets, drop);
        } else if (d_kind) {
            each->take_packet(estimator_for(*format).as_received(*format), packet, drop);
        } else {
            const received_subframe known{&d_link.layout(), d_link.rx(), d_grids.data(),
                                          &*d_truth};
            d_time ? each->take_subframe(known, packets, drop)
                   : each->take_packet(known, packet, drop);
        }
    }
}

//! The matrices are kept, because a memoryless model would give others the next time.
const cfloat* drop_sender::draw_truth(const subframe_format& format,
                                      const precoder& ports,
                                      int first,
                                      int count)
{
    if (const int links = d_link.rx() * format.sent().streams;
        !d_truth || d_truth->links != links) {
        d_truth.emplace(d_link.vectors_per_subframe(), links);
        std::fill(d_truth->variances.begin(), d_truth->variances.end(),
                  static_cast<float>(d_noise_variance));
    }
    cfloat* h = &d_truth->matrices[first * d_truth->links];
    d_channel.matrices(format.streams(), ports, first, count, h);
    return h;
}

void drop_sender::make_payloads(std::uint64_t drop, const subframe_format& format)
{
    d_payload.resize(format.payload_bytes());
    d_payloads.clear();
    for (int i = 0; i < format.packets(); ++i) {
        make_test_payload(d_seed, drop * format.packets() + i, d_payload);
        d_payloads.insert(d_payloads.end(), d_payload.begin(), d_payload.end());
    }
}

//! The time and the burst domain: a whole subframe, by way of samples. Returns whether it
//! was found.
bool drop_sender::send_subframe(std::uint64_t drop,
                                const subframe_format::sptr& format,
                                const precoder& ports)
{
    make_payloads(drop, *format);
    if (d_time) {
        d_transmitters.of(format->sent(), format)
            .build(d_payloads.data(), format->packets(), d_time->transmit_grids());
        ports.to_antennas(d_time->transmit_grids(), d_link.sizes().grid_size());
        d_time->modulate();
        d_time->fade(drop, d_noise_variance);
        if (d_air)
            d_air->pass(d_time->received(), d_seed, drop);
        d_time->demodulate(d_grids.data());
    } else if (!d_bursts->pass(format->sent(), ports, d_payloads, drop, d_noise_variance,
                               d_grids.data())) {
        return false;
    }
    if (d_kind)
        estimator_for(*format).update(d_grids.data());
    return true;
}

//! The frequency domain: r = H x + v for the pilots and for one packet. The data's
//! noise is the same with and without an estimator.
void drop_sender::send_packet(std::uint64_t drop,
                              const subframe_format::sptr& format,
                              const precoder& ports,
                              int packet)
{
    if (d_kind) {
        random_source random(d_seed, purpose::pilot_noise, drop);
        send_pilots(ports, random);
        estimator_for(*format).update(d_grids.data());
    }
    d_payload.resize(format->payload_bytes());
    make_test_payload(d_seed, drop, d_payload);
    const cfloat* symbols =
        d_transmitters.of(format->sent(), format).map_alone(d_payload.data(), packet);
    const bit_layout::vector_range range = format->bits().vectors_of(packet);
    const cfloat* h = draw_truth(*format, ports, range.first, range.count);
    random_source random(d_seed, purpose::noise, drop);
    send_vectors(h, symbols, format->sent().streams, range.first, range.count, random);
}

void drop_sender::send_vectors(const cfloat* h,
                               const cfloat* x,
                               int columns,
                               int first,
                               int count,
                               random_source& random)
{
    const auto level = static_cast<float>(std::sqrt(d_noise_variance));
    d_vectors.resize(count * d_link.rx());
    for (int row = 0; row < count * d_link.rx(); ++row)
        d_vectors[row] = std::inner_product(
            h + row * columns, h + row * columns + columns,
            x + row / d_link.rx() * columns, level * random.complex_normal());
    d_link.layout().insert(d_vectors.data(), d_link.rx(), first, count, d_grids.data());
}

void drop_sender::send_pilots(const precoder& ports, random_source& random)
{
    const auto level = static_cast<float>(std::sqrt(d_noise_variance));
    std::array<cfloat, max_rx * max_tx> h;
    for (const pilot_comb& comb : d_link.layout().combs()) {
        for (std::size_t i = 0; i < comb.values.size(); ++i) {
            const resource_element at{static_cast<std::uint16_t>(comb.symbol),
                                      static_cast<std::uint16_t>(comb.subcarriers[i])};
            d_channel.matrix(ports, at, h.data());
            for (int u = 0; u < d_link.rx(); ++u)
                d_grids[u][d_link.layout().offset(at)] =
                    h[u * d_link.tx() + comb.antenna] * comb.values[i] +
                    level * random.complex_normal();
        }
    }
}

drop_sender::sounding drop_sender::true_channel(std::uint64_t drop)
{
    const int links = d_link.rx() * d_link.tx();
    sounding truth{std::vector<cfloat>(d_link.sizes().subcarriers * links),
                   d_noise_variance};
    start_drop(drop);
    for (int k = 0; k < d_link.sizes().subcarriers; ++k)
        d_channel.matrix({}, {middle_symbol, static_cast<std::uint16_t>(k)},
                         &truth.h[k * links]);
    // A channel that changes by d within a symbol spreads d^2 / 12 over the other
    // subcarriers.
    std::array<cfloat, max_rx * max_tx> next;
    for (int k = 0; k < d_link.sizes().subcarriers && d_time; ++k) {
        d_channel.matrix({}, {middle_symbol + 1, static_cast<std::uint16_t>(k)},
                         next.data());
        for (int link = 0; link < links; ++link)
            truth.noise_variance += std::norm(next[link] - truth.h[k * links + link]) /
                                    (12.0 * d_link.sizes().subcarriers * d_link.rx());
    }
    return truth;
}

//! The channel as it is behind interference rejection combining, with a noise variance
//! of 1.
drop_sender::sounding
drop_sender::whitened_sounding(const received_subframe& subframe) const
{
    const int links = d_link.rx() * d_link.tx();
    sounding heard{std::vector<cfloat>(d_link.sizes().subcarriers * links),
                   whitening_loss};
    for (int i = 0; i < subframe.layout->vectors(); ++i) {
        if (const resource_element at = subframe.layout->data()[i];
            at.symbol == middle_symbol) {
            cfloat* own = &heard.h[at.subcarrier * links];
            float variance = 0;
            subframe.channel->fill(i, 1, own, &variance);
            std::for_each_n(own, links,
                            [gain = 1 / std::sqrt(std::max(variance, 1e-30F))](
                                cfloat& value) { value *= gain; });
        }
    }
    return heard;
}

drop_sender::sounding drop_sender::sound(std::uint64_t drop)
{
    if (!d_kind)
        return true_channel(drop);
    const int links = d_link.rx() * d_link.tx();
    sounding heard{std::vector<cfloat>(d_link.sizes().subcarriers * links),
                   d_noise_variance};
    transmission sent = default_transmission(d_link);
    sent.burst_format = 2;
    sent.packet_bits = 0;
    sent.streams = std::min(d_link.tx(), d_link.rx());
    if (!d_link.parameters().packet_bits)
        sent.modulation = qam_order::qpsk; // whitening takes hard decisions
    const subframe_format::sptr format = format_of(sent);
    if (sends_subframes() && !send_subframe(drop, format, {}))
        return heard;
    if (!sends_subframes())
        make_payloads(drop, *format);
    const frame& layout = format->layout();
    const int count = std::min(layout.vectors(), sounded_vectors);
    const antenna_buffers sent_grids(d_link.tx(), d_link.sizes().grid_size());
    d_transmitters.of(format->sent(), format)
        .build(d_payloads.data(), format->packets(), sent_grids.data());
    std::vector<cfloat> x(count * d_link.tx());
    std::vector<cfloat> h(count * links);
    layout.extract(sent_grids.data(), d_link.tx(), 0, count, x.data());
    if (!sends_subframes()) {
        random_source random(d_seed, purpose::sounding, drop);
        start_drop(drop);
        send_pilots({}, random);
        for (int i = 0; i < count; ++i)
            d_channel.matrix({}, layout.data()[i], &h[i * links]);
        send_vectors(h.data(), x.data(), d_link.tx(), 0, count, random);
        estimator_for(*format).update(d_grids.data());
    }

    if (d_disturbed && format->streams().is_identity())
        if (const auto& white =
                estimator_for(*format).whiten(*format, crc_verdict::failed).whitened)
            return whitened_sounding(*white);

    const channel_estimate& estimate = estimator_for(*format).plain().estimate();
    const auto [a, b] = estimate.weights[middle_symbol];
    for (int link = 0; link < links; ++link)
        for (int k = 0; k < d_link.sizes().subcarriers; ++k)
            heard.h[k * links + link] =
                estimate.still
                    ? estimate.row(link)[k]
                    : a * estimate.row(link)[k] + b * estimate.row(links + link)[k];

    // The known data show what the pilots cannot: the channel's curvature, and
    // interference between carriers.
    std::vector<float> stated(count);
    d_vectors.resize(count * d_link.rx());
    received_subframe{&layout, d_link.rx(), d_grids.data(), &estimate}.gather(
        0, count, h.data(), d_vectors.data(), stated.data());
    for (int row = 0; row < count * d_link.rx(); ++row) {
        const cfloat* gains = &h[row * d_link.tx()];
        d_vectors[row] -= std::inner_product(
            gains, gains + d_link.tx(), &x[row / d_link.rx() * d_link.tx()], cfloat{});
    }
    const double residual = measure_powers(d_vectors.data(), count * d_link.rx()).sum /
                            static_cast<double>(d_vectors.size());
    // The estimate's error counts twice: it is noise, and it passes for gain where there
    // is none.
    const double error = residual - estimator_for(*format).plain().noise_variance();
    heard.noise_variance = residual + std::max(error, 0.0);
    return heard;
}

} // namespace gr::ulbc
