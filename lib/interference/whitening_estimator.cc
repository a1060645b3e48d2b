// SPDX-License-Identifier: GPL-3.0-or-later
#include "interference/whitening_estimator.h"

#include "common/sample_kernels.h"

#include <numeric>

namespace gr::ulbc {
namespace {

//! Enough to show a difference of 1.3 dB between antennas.
constexpr int surveyed_pilots = 400;

} // namespace

whitening_estimator::whitening_estimator(const link_config& link,
                                         estimator_kind kind,
                                         float negligible)
    : d_link(link), d_has_residuals(kind != estimator_kind::linear),
      d_negligible(negligible),
      d_estimator(estimator::make(kind, d_link.layout(), link.rx())),
      d_noise(link.vectors_per_subframe())
{
}

void whitening_estimator::update(const cfloat* const* grids)
{
    d_whitened = false;
    d_estimator->update(grids);
}

void whitening_estimator::fill(int first, int count, cfloat* h, float* noise) const
{
    if (!d_whitened)
        return d_estimator->estimate().fill(first, count, h, noise);
    const int links = d_link.rx() * d_link.tx();
    std::copy_n(&d_h[first * links], count * links, h);
    std::copy_n(&d_noise[first], count, noise);
}

bool whitening_estimator::data_disagree(noise_check& check,
                                        const cfloat* r,
                                        float negligible)
{
    d_h.resize(
        std::max<std::size_t>(d_h.size(), check.count() * d_link.rx() * d_link.tx()));
    d_estimator->estimate().fill(0, check.count(), d_h.data(), d_noise.data());
    const std::array excess = check.excess(d_h.data(), r, d_noise.data());
    return *std::max_element(excess.begin(), excess.end()) > 3 * negligible;
}

//! Copies the grids. If their noise is unequal, it is brought to the least antenna's.
void whitening_estimator::level_antennas(const cfloat* const* grids, bool unequal)
{
    const int size = d_link.sizes().grid_size();
    if (!d_grids) {
        d_grids.emplace(d_link.rx(), size);
        d_scratch.emplace(d_link.rx(), size);
    }
    std::array<float, max_rx> gains{};
    gains.fill(1);
    if (unequal) {
        const noise_survey all(d_link.layout(), d_estimator->estimate(), grids,
                               d_link.rx(), d_negligible);
        float least = INFINITY;
        for (int u = 0; u < d_link.rx(); ++u)
            least = all.variance(u) > 0 ? std::min(least, all.variance(u)) : least;
        for (int u = 0; u < d_link.rx(); ++u)
            gains[u] = all.variance(u) > 0 ? std::sqrt(least / all.variance(u)) : 0;
    }
    for (int u = 0; u < d_link.rx(); ++u)
        std::transform(grids[u], grids[u] + size, (*d_grids)[u],
                       [gain = gains[u]](cfloat value) { return gain * value; });
    if (unequal)
        d_estimator->update(d_grids->data());
}

//! The common phase of the second pilot symbol against the first.
float whitening_estimator::pilot_turn() const
{
    const int subcarriers = d_link.sizes().subcarriers;
    cfloat turn;
    for (int k = 0; k < subcarriers; k += subcarriers / 24)
        for (int link = 0; link < d_link.rx() * d_link.tx(); ++link)
            turn += d_estimator->estimate().at_pilots(1, k, link) *
                    std::conj(d_estimator->estimate().at_pilots(0, k, link));
    return std::arg(turn);
}

//! Between pilot symbols of different phase, the estimate would shrink.
void whitening_estimator::align_pilot_symbols()
{
    const int subcarriers = d_link.sizes().subcarriers;
    const float turn = pilot_turn();
    const auto [early, late] = frame::pilot_symbols;
    for (int symbol = 0; symbol < numerology::symbols; ++symbol) {
        const float share = static_cast<float>(std::clamp(symbol, early, late) - early) /
                            static_cast<float>(late - early);
        const cfloat back = std::polar(1.0F, -share * turn);
        for (int u = 0; u < d_link.rx(); ++u)
            std::for_each_n((*d_grids)[u] + symbol * subcarriers, subcarriers,
                            [back](cfloat& value) { value *= back; });
    }
    d_estimator->update(d_grids->data());
}

void whitening_estimator::cancel(symbol_whitener& whitener, cfloat* r)
{
    const frame& layout = d_link.layout();
    const int rx = d_link.rx();
    align_pilot_symbols();
    const pilot_noise noise = separate_pilot_noise(layout, *d_estimator, d_grids->data(),
                                                   rx, d_scratch->data());
    layout.extract(d_grids->data(), rx, r);
    d_h.resize(layout.vectors() * rx * d_link.tx());
    d_estimator->estimate().fill(0, layout.vectors(), d_h.data(), d_noise.data());

    // The fit takes some noise off the pilots, and adds it to the data as estimation
    // error.
    const noise_survey cleaned(layout, d_estimator->estimate(), d_scratch->data(), rx);
    float on_pilots = 0;
    for (int u = 0; u < rx; ++u)
        on_pilots += cleaned.covariance().at(u, u).real() / static_cast<float>(rx);
    const float on_data = std::accumulate(d_noise.begin(), d_noise.end(), 0.0F) /
                          static_cast<float>(d_noise.size());
    const float variance =
        noise.variance * std::clamp(on_data / std::max(on_pilots, 1e-37F), 1.0F, 3.0F);
    const auto whiten_symbol = [&](int symbol, float likely_phase) {
        return whitener.whiten(symbol, likely_phase, noise, variance, d_h.data(), r,
                               d_noise.data());
    };
    for (const int symbol : {0, 1, 5, 6})
        whiten_symbol(symbol, 0);
    // The middle symbol is too far from the pilots for them to say in which quadrant it
    // is.
    whiten_symbol(3, (whiten_symbol(2, 0) + whiten_symbol(4, 0)) / 2);
    d_whitened = true;
}

bool whitening_estimator::whiten(const link_config& link,
                                 const cfloat* const* grids,
                                 cfloat* r)
{
    if (!d_has_residuals || !std::isnormal(d_estimator->noise_variance()))
        return false;
    const frame& layout = d_link.layout();
    deciders& own =
        d_deciders.try_emplace(link.parameters().modulation, link).first->second;
    const auto is_disturbed = [&](const noise_survey& survey) {
        return survey.coloured() || data_disagree(own.check, r, survey.negligible());
    };
    const noise_survey survey(layout, d_estimator->estimate(), grids, d_link.rx(),
                              d_negligible, surveyed_pilots);
    const bool unequal = survey.differs_between_antennas();
    if (!unequal && !is_disturbed(survey))
        return false;
    level_antennas(grids, unequal);
    layout.extract(d_grids->data(), d_link.rx(), r);
    if (!unequal || is_disturbed({layout, d_estimator->estimate(), d_grids->data(),
                                  d_link.rx(), d_negligible, surveyed_pilots}))
        cancel(own.whitener, r);
    return true;
}

} // namespace gr::ulbc
