// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/whitening_estimator.h"

#include <numeric>

namespace gr::ulbc {
namespace {

//! Enough to show a difference of 1.3 dB between antennas.
constexpr int surveyed_pilots = 400;

//! Whether one filter for the whole band should come first. Against an interferer with
//! echoes it does harm, unless that is so strong that the estimator finds next to
//! nothing.
bool is_drowned(const estimator& plain, const noise_survey& survey)
{
    const noise_covariance& noise = survey.covariance();
    return plain.noise_variance() > plain.signal_power() && survey.coloured() &&
           noise.has_quiet_direction() &&
           (plain.noise_variance() > 16 * plain.signal_power() ||
            noise.power_beyond(1) < 0.05F * noise.power_beyond(0));
}

} // namespace

whitening_estimator::workspace::workspace(const frame& layout, int rx)
    : again(make_wiener_estimator(layout, rx)), grids(rx, layout.sizes().grid_size()),
      scratch(rx, layout.sizes().grid_size()), of_streams(layout, rx),
      r(layout.vectors() * rx)
{
}

whitening_estimator::whitening_estimator(const link_config& link,
                                         estimator_kind kind,
                                         subframe_length length)
    : d_link(link), d_frame(d_link.layout(length.symbols)),
      d_has_residuals(kind != estimator_kind::linear),
      d_plain(estimator::make(kind, d_frame, link.rx()))
{
}

void whitening_estimator::update(const cfloat* const* grids)
{
    d_received = grids;
    d_asked.reset();
    d_mapped_for.reset();
    d_plain->update(grids);
}

received_subframe whitening_estimator::as_received(const subframe_format& format)
{
    if (format.streams().is_identity())
        return view(d_received, d_plain->estimate());
    if (!d_of_streams)
        d_of_streams.emplace(d_frame, d_link.rx());
    if (std::exchange(d_mapped_for, format.sent()) != format.sent())
        format.streams().apply(d_plain->estimate(), *d_of_streams);
    return view(d_received, *d_of_streams);
}

//! The same for the changed grids.
received_subframe whitening_estimator::estimated_again(const subframe_format& format)
{
    if (format.streams().is_identity())
        return view(d_work->grids.data(), d_work->again->estimate());
    format.streams().apply(d_work->again->estimate(), d_work->of_streams);
    return view(d_work->grids.data(), d_work->of_streams);
}

const whitening_estimator::outcome&
whitening_estimator::whiten(const subframe_format& format, crc_verdict verdict)
{
    const transmission& sent = format.sent();
    if (d_asked == std::pair(sent, verdict))
        return d_outcome;
    d_asked = {sent, verdict};
    d_outcome = {};
    const std::optional<float> threshold = whitening_threshold(verdict);
    if (threshold && d_has_residuals && std::isnormal(d_plain->noise_variance())) {
        hard_detectors& own =
            d_detectors.of({sent.streams, sent.modulation}, d_frame, format.shape());
        d_outcome.whitened = examine(format, own, *threshold);
        d_outcome.nodes = own.check.take_nodes() + own.whitener.take_nodes();
    }
    return d_outcome;
}

//! Unequal antennas are dealt with first, as that is cheap and often all that is wrong.
std::optional<received_subframe> whitening_estimator::examine(
    const subframe_format& format, hard_detectors& own, float threshold)
{
    const auto survey = [&](const cfloat* const* grids, const estimator& fitted) {
        return noise_survey(d_frame, fitted.estimate(), grids, d_link.rx(), threshold,
                            surveyed_pilots);
    };
    const noise_survey first = survey(d_received, *d_plain);
    const bool drowned = is_drowned(*d_plain, first);
    const bool unequal = drowned || first.differs_between_antennas();
    if (!unequal && !is_disturbed(first, as_received(format), own.check))
        return {};
    if (!d_work)
        d_work.emplace(d_frame, d_link.rx());
    estimator& again = *d_work->again;
    cfloat* const* grids = d_work->grids.data();
    if (drowned)
        whiten_whole_band(first.covariance());
    else
        scale_antennas(unequal, threshold);
    if (unequal) {
        again.update(grids);
        const received_subframe scaled = estimated_again(format);
        if (!is_disturbed(survey(grids, again), scaled, own.check))
            return scaled;
    }
    align_pilot_symbols(unequal ? again.estimate() : d_plain->estimate());
    cancel(format, own.whitener);
    return view(grids, *d_work->channel);
}

bool whitening_estimator::is_disturbed(const noise_survey& survey,
                                       const received_subframe& subframe,
                                       noise_check& check)
{
    if (survey.coloured())
        return true;
    d_h.resize(check.count() * d_link.rx() * d_link.tx());
    d_r.resize(check.count() * d_link.rx());
    d_noise.resize(check.count());
    subframe.gather(0, check.count(), d_h.data(), d_r.data(), d_noise.data());
    const std::array excess = check.excess(d_h.data(), d_r.data(), d_noise.data());
    return *std::max_element(excess.begin(), excess.end()) > 3 * survey.negligible();
}

/*!
 * Copies the grids, with one spatial filter for the whole band. Under an interferer that
 * is stronger than the signal the estimator finds few taps, so the first filter takes the
 * signal for interference too. The second gives back what the estimate now explains.
 */
void whitening_estimator::whiten_whole_band(const noise_covariance& first)
{
    const int rx = d_link.rx();
    const int size = d_link.sizes().grid_size();
    cfloat* const* grids = d_work->grids.data();
    first.full_whitener().apply_to_rows(d_received, size, grids);
    d_work->again->update(grids);
    const noise_survey left(d_frame, d_work->again->estimate(), grids, rx);
    left.covariance().full_whitener().apply_to_rows(grids, size, grids);
}

//! Copies the grids. If their noise is unequal, it is brought to the least antenna's.
void whitening_estimator::scale_antennas(bool unequal, float threshold)
{
    std::array<float, max_rx> gains{};
    gains.fill(1);
    if (unequal) {
        const noise_survey all(d_frame, d_plain->estimate(), d_received, d_link.rx(),
                               threshold);
        float least = INFINITY;
        for (int u = 0; u < d_link.rx(); ++u)
            least = all.variance(u) > 0 ? std::min(least, all.variance(u)) : least;
        for (int u = 0; u < d_link.rx(); ++u)
            gains[u] = all.variance(u) > 0 ? std::sqrt(least / all.variance(u)) : 0;
    }
    for (int u = 0; u < d_link.rx(); ++u)
        std::transform(d_received[u], d_received[u] + d_link.sizes().grid_size(),
                       d_work->grids[u],
                       [gain = gains[u]](cfloat value) { return gain * value; });
}

//! Takes out the common phase of the second pilot symbol against the first. Between pilot
//! symbols of different phase, the estimate would shrink.
void whitening_estimator::align_pilot_symbols(const channel_estimate& estimate)
{
    const int subcarriers = d_link.sizes().subcarriers;
    cfloat turn;
    for (int k = 0; k < subcarriers; k += subcarriers / 24)
        for (int link = 0; link < estimate.links(); ++link)
            turn += estimate.at_pilots(1, k, link) *
                    std::conj(estimate.at_pilots(0, k, link));
    const auto [early, late] = frame::pilot_symbols;
    for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
        const float share = static_cast<float>(std::clamp(symbol, early, late) - early) /
                            static_cast<float>(late - early);
        const cfloat back = std::polar(1.0F, -share * std::arg(turn));
        for (int u = 0; u < d_link.rx(); ++u)
            std::for_each_n(d_work->grids[u] + symbol * subcarriers, subcarriers,
                            [back](cfloat& value) { value *= back; });
    }
}

//! Leaves the whitened vectors in the grids, and their matrices in the stored channel.
void whitening_estimator::cancel(const subframe_format& format, symbol_whitener& whitener)
{
    const frame& layout = d_frame;
    const int rx = d_link.rx();
    estimator& again = *d_work->again;
    cfloat* const* grids = d_work->grids.data();
    if (const int links = rx * format.sent().streams;
        !d_work->channel || d_work->channel->links != links)
        d_work->channel.emplace(layout.vectors(), links);
    cfloat* h = d_work->channel->matrices.data();
    cfloat* r = d_work->r.data();
    std::vector<float>& variances = d_work->channel->variances;
    again.update(grids);
    const pilot_noise noise =
        separate_pilot_noise(layout, again, grids, rx, d_work->scratch.data());
    estimated_again(format).gather(0, layout.vectors(), h, r, variances.data());

    // The fit takes some noise off the pilots, and adds it to the data as estimation
    // error.
    const noise_survey cleaned(layout, again.estimate(), d_work->scratch.data(), rx);
    float on_pilots = 0;
    for (int u = 0; u < rx; ++u)
        on_pilots += cleaned.covariance().at(u, u).real() / static_cast<float>(rx);
    const float on_data = std::accumulate(variances.begin(), variances.end(), 0.0F) /
                          static_cast<float>(variances.size());
    const float variance =
        noise.variance * std::clamp(on_data / std::max(on_pilots, 1e-37F), 1.0F, 3.0F);
    const auto whiten_symbol = [&](int symbol, float likely_phase) {
        return whitener.whiten(symbol, likely_phase, noise, variance, h, r,
                               variances.data());
    };
    for (const int symbol : {0, 1, 5, 6})
        whiten_symbol(symbol, 0);
    // The middle symbol is too far from the pilots for them to say in which quadrant it
    // is.
    whiten_symbol(3, (whiten_symbol(2, 0) + whiten_symbol(4, 0)) / 2);
    layout.insert(r, rx, 0, layout.vectors(), grids);
}

} // namespace gr::ulbc
