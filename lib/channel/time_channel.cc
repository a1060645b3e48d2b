// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/time_channel.h"

#include "channel/noise.h"
#include "common/random.h"
#include "common/require.h"

#include <algorithm>

namespace gr::ulbc {

using tap_kernel::group;
using tap_kernel::most_samples;

time_channel::time_channel(const channel_model& model,
                           double sample_rate,
                           std::uint64_t seed)
    : d_model(model), d_sample_rate(sample_rate), d_seed(seed),
      d_output(2 * model.rx() * most_samples + noise::block), d_noisy(most_samples),
      d_noise_keys(model.rx())
{
    require(!model.memoryless(), "rayleigh is a new matrix on every subcarrier, which no "
                                 "time-domain channel can be: use rayleigh-flat or etu");
    require_range("sample_rate (Hz)", sample_rate, 1, 1e10);
    const double longest = model.delay_bound() * sample_rate;
    require_range("the longest delay, in samples,", longest, 0, 1 << 20);
    d_now = d_history =
        static_cast<int>(longest) / group * group + 2 * group + most_samples;
    // An odd number of cache lines, so that the planes fall into different sets.
    d_stride = 2 * d_history + 8 * most_samples + 16;
    d_input.resize(std::size_t{2} * phases * model.tx() * d_stride);
    for (int q = 1; q < phases; ++q)
        d_phase_filters[q - 1] = design_delay_filter(static_cast<double>(q) / phases);
    set_speed(model.parameters().speed);
    start_drop(0);
}

void time_channel::start_drop(std::uint64_t index, std::uint64_t age)
{
    d_drop_index = index;
    d_drop = d_model.drop(d_seed, index);
    random_source random(d_seed, purpose::noise, index);
    std::generate(d_noise_keys.begin(), d_noise_keys.end(),
                  [&] { return random.word(); });
    d_delays.clear();
    for (const double delay : d_drop.delays) {
        const double steps = delay * d_sample_rate * phases;
        tap_kernel::tap_delay& tap = d_delays.emplace_back();
        tap.weights = design_fine_filter(steps - std::floor(steps));
        for (int i = 0; i < fine_length; ++i) {
            // One sample more, and then one less, keeps the newest point from being
            // negative.
            const int point = static_cast<int>(steps) + fine_length / 2 - i + phases;
            tap.offsets[i] =
                std::ptrdiff_t{point % phases} * d_stride - (point / phases - 1);
        }
    }
    d_gains.resize(d_drop.delays.size() * d_drop.links);
    d_slopes.resize(d_gains.size());
    d_next_gains.resize(d_gains.size());
    d_phasors.clear();
    d_age = age;
    d_anchor_age = 0;
    d_anchor_position = 0;
    d_since_knot = 0;
}

void time_channel::clear() { std::fill(d_input.begin(), d_input.end(), 0.0F); }

void time_channel::set_speed(double speed)
{
    const double step = d_model.doppler(speed) / d_sample_rate;
    d_anchor_position = position(0);
    d_anchor_age = d_age;
    d_step = step;
    // A chord over 0.03 rad is 79 dB from its arc.
    constexpr double turns_between_knots = 0.03 / (2 * M_PI);
    d_knot_spacing = static_cast<int>(
        std::clamp<double>(turns_between_knots / std::max(step, 1e-12), 1, most_samples));
    // Gains that are held for a group of samples then stay 64 dB from their path.
    d_held = 2 * M_PI * step * group < 0.003;
    d_phasors.clear();
    d_since_knot = 0;
}

double time_channel::position(double samples_ahead) const
{
    const auto elapsed = static_cast<std::int64_t>(d_age - d_anchor_age);
    return d_anchor_position + d_step * (static_cast<double>(elapsed) + samples_ahead);
}

void time_channel::sum_rays(std::vector<cfloat>& gains)
{
    d_rounded_phasors.assign(d_phasors.begin(), d_phasors.end());
    d_drop.taps_of(d_rounded_phasors.data(), gains.data());
}

// In double precision, turning the phasors on takes a year to leave an error of 1e-3.
void time_channel::lay_knots()
{
    if (d_phasors.empty()) {
        d_turns.clear();
        for (const auto& ray : d_drop.rays) {
            const double turns = ray.doppler * position(0);
            d_phasors.push_back(std::polar(1.0, 2 * M_PI * (turns - std::floor(turns))));
            d_turns.push_back(
                std::polar(1.0, 2 * M_PI * ray.doppler * d_step * d_knot_spacing));
        }
        sum_rays(d_next_gains);
    }
    d_gains.swap(d_next_gains);
    std::transform(d_phasors.begin(), d_phasors.end(), d_turns.begin(), d_phasors.begin(),
                   std::multiplies<>());
    sum_rays(d_next_gains);
    for (std::size_t i = 0; i < d_gains.size(); ++i)
        d_slopes[i] =
            (d_next_gains[i] - d_gains[i]) * (1 / static_cast<float>(d_knot_spacing));
}

void time_channel::take_input(const cfloat* const* in,
                              int first,
                              int available,
                              int count)
{
    if (d_now + most_samples + 3 * group > d_stride) {
        for (auto plane = d_input.begin(); plane != d_input.end(); plane += d_stride)
            std::copy(plane + d_now - d_history, plane + d_now, plane);
        d_now = d_history;
    }
    const std::ptrdiff_t part = std::ptrdiff_t{phases} * d_stride;
    const int wanted = count + look_ahead;
    const int there = std::clamp(available - first, 0, wanted);
    for (int s = 0; s < d_model.tx(); ++s) {
        const cfloat* samples = in[s] + first;
        float* real = &d_input[2 * s * part + d_now];
        float* imag = real + part;
#pragma GCC ivdep
        for (int n = 0; n < there; ++n) {
            real[n] = samples[n].real();
            imag[n] = samples[n].imag();
        }
        // A stream's first samples ring before it, so a few earlier ones are made again.
        for (float* plane : {real, imag}) {
            std::fill(plane + there, plane + wanted, 0);
            tap_kernel::oversample(d_phase_filters.data(), group / 2 + count + 1,
                                   d_stride, plane - group / 2);
        }
    }
}

void time_channel::emit(int first, int count, cfloat* const* out)
{
    for (int u = 0; u < d_model.rx(); ++u) {
        const float* real = &d_output[std::size_t{2} * u * most_samples + d_since_knot];
        const bool whole_blocks = count % noise::block == 0;
        noise::add(real, real + most_samples, count, d_noise_keys[u], d_age, d_noise,
                   whole_blocks ? out[u] + first : d_noisy.data());
        if (!whole_blocks)
            std::copy_n(d_noisy.begin(), count, out[u] + first);
    }
}

void time_channel::process(const cfloat* const* in,
                           int available,
                           int count,
                           cfloat* const* out)
{
    for (int done = 0; done < count;) {
        if (d_since_knot == 0)
            lay_knots();
        const int size = std::min(count - done, d_knot_spacing - d_since_knot);
        take_input(in, done, available, size);
        tap_kernel::apply({d_model.tx(), d_model.rx(), static_cast<int>(d_delays.size()),
                           d_since_knot / group * group, d_since_knot + size,
                           d_input.data() + d_now - d_since_knot,
                           std::ptrdiff_t{phases} * d_stride, d_delays.data(),
                           d_gains.data(), d_slopes.data(), d_held, d_output.data()});
        emit(done, size, out);
        done += size;
        d_now += size;
        d_age += size;
        d_since_knot = (d_since_knot + size) % d_knot_spacing;
    }
}

} // namespace gr::ulbc
