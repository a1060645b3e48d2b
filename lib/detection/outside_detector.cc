// SPDX-License-Identifier: GPL-3.0-or-later
#include "detection/outside_detector.h"

#include "common/require.h"
#include "detection/settings.h"

#include <cmath>

#ifdef __GLIBCXX__
#include <cxxabi.h>
#endif

namespace gr::ulbc::detection {
namespace {

//! Rethrows what the user's code throws, as the same kind of error and with its name.
template <class Call>
void call_named(const std::string& name, Call call)
{
    try {
        call();
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument("detector '" + name + "': " + error.what());
    } catch (const std::exception& error) {
        throw std::runtime_error("detector '" + name + "': " + error.what());
#ifdef __GLIBCXX__
    } catch (const abi::__forced_unwind&) { // a thread that is being ended
        throw;
#endif
    } catch (...) {
        throw std::runtime_error("detector '" + name +
                                 "' threw something that is no std::exception");
    }
}

float energy_of(const cfloat* values, std::size_t count)
{
    float sum = 0;
    for (std::size_t i = 0; i < count; ++i)
        sum += std::norm(values[i]);
    return sum;
}

} // namespace

outside_detector::outside_detector(const detector_shape& shape,
                                   const detector_options& options)
    : d_shape(shape), d_factory(options.factory), d_soft(options.soft),
      d_llr_clip(checked_llr_clip(options, largest_llr)),
      d_constellation(shape.modulation)
{
    call_named(d_factory->name(), [&] {
        d_inner = d_factory->make(shape);
        require(d_inner != nullptr, "its factory made nothing");
    });
}

void outside_detector::collect_usable(const detector_batch& batch)
{
    const std::size_t rx = d_shape.rx;
    const std::size_t links = rx * d_shape.tx;
    const std::size_t bits = d_shape.bits_per_vector();
    d_indices.clear();
    d_h.clear();
    d_r.clear();
    d_noise.clear();
    d_priors.clear();
    d_posteriors.clear();
    for (std::size_t i = 0; i < batch.count; ++i) {
        const cfloat* h = &batch.h[batch.h.size() == links ? 0 : i * links];
        const cfloat* r = &batch.r[i * rx];
        const span<const float> variances = batch.noise_variance;
        const float noise =
            variances.empty() ? 0 : variances[variances.size() == 1 ? 0 : i];
        const float gain = energy_of(h, links);
        if (!(gain > 0 && noise >= 0 && std::isfinite(gain + noise + energy_of(r, rx))))
            continue;
        d_indices.push_back(i);
        d_h.insert(d_h.end(), h, h + links);
        d_r.insert(d_r.end(), r, r + rx);
        // The floor keeps H'H + noise I invertible in single precision.
        d_noise.push_back(
            std::max({noise, 1e-7F * gain, std::numeric_limits<float>::min()}));
        const auto take = [&](span<const float> llr, std::vector<float>& usable) {
            if (!llr.empty())
                std::transform(&llr[i * bits], &llr[i * bits] + bits,
                               std::back_inserter(usable), usable_prior);
        };
        take(batch.prior_llr, d_priors);
        take(batch.posterior_llr, d_posteriors);
    }
}

void outside_detector::check_llrs() const
{
    const auto nan = std::find_if(d_llr.begin(), d_llr.end(),
                                  [](float llr) { return std::isnan(llr); });
    const auto at = nan - d_llr.begin();
    require(nan == d_llr.end(), "it gave NaN, or no LLR, for bit ",
            at % d_shape.bits_per_vector(), " of vector ", at / d_shape.bits_per_vector(),
            " in a batch of ", d_indices.size());
}

//! From usable vector `from` to the caller's vector `to`.
void outside_detector::write(std::size_t from, std::size_t to, detector_results& results)
{
    const std::size_t bits = d_shape.bits_per_vector();
    std::array<std::uint8_t, max_tx * max_axis_bits * 2> decisions{};
    for (std::size_t bit = 0; bit < bits; ++bit) {
        const float llr = d_llr[from * bits + bit];
        decisions[bit] = llr + (d_priors.empty() ? 0 : d_priors[from * bits + bit]) > 0;
        if (!results.llr.empty())
            results.llr[to * bits + bit] = d_soft
                                               ? std::clamp(llr, -d_llr_clip, d_llr_clip)
                                           : decisions[bit] ? 1
                                                            : -1;
    }
    if (!results.symbols.empty())
        d_constellation.map(decisions.data(), d_shape.tx,
                            &results.symbols[to * d_shape.tx]);
    const std::int32_t nodes = std::max(d_nodes[from], 0);
    if (!results.nodes.empty())
        results.nodes[to] = nodes;
    results.counts += {0, std::uint64_t(nodes), std::uint64_t(nodes)};
}

void outside_detector::detect(const detector_batch& batch, detector_results& results)
{
    collect_usable(batch);
    const std::size_t count = d_indices.size();
    d_llr.assign(count * d_shape.bits_per_vector(), NAN);
    d_nodes.assign(count, 0);
    if (count > 0)
        call_named(d_factory->name(), [&] {
            detector_results own{d_llr, d_nodes, {}, {}, {}, {}};
            d_inner->detect({count, d_h, d_r, d_noise, d_priors, d_posteriors}, own);
            check_llrs();
        });

    const auto clear = [](auto view) { std::fill(view.begin(), view.end(), 0); };
    clear(results.llr);
    clear(results.nodes);
    clear(results.symbols);
    clear(results.truncated);
    results.counts = {batch.count, 0, 0, batch.count - count};
    for (std::size_t i = 0; i < count; ++i)
        write(i, d_indices[i], results);
}

} // namespace gr::ulbc::detection
