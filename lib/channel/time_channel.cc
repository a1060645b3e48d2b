// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/time_channel.h"

#include "channel/noise.h"
#include "common/random.h"
#include "common/require.h"

#include <algorithm>

namespace gr::ulbc {

using tap_kernel::filter_length;
using tap_kernel::most_samples;

time_channel::time_channel(const channel_model& model,
                           double sample_rate,
                           std::uint64_t seed)
    : d_model(model), d_sample_rate(sample_rate), d_seed(seed),
      d_output(2 * model.rx() * most_samples), d_noisy(most_samples),
      d_noise_keys(model.rx())
{
    require(!model.memoryless(), "rayleigh is a new matrix on every subcarrier, which no "
                                 "time-domain channel can be: use rayleigh-flat or etu");
    require_range("sample_rate (Hz)", sample_rate, 1, 1e10);
    const double longest = model.delay_bound() * sample_rate;
    require_range("the longest delay, in samples,", longest, 0, 1 << 20);
    d_now = d_history = static_cast<int>(longest) + filter_length;
    d_stride = 2 * d_history + 16 * most_samples;
    d_input.resize(std::size_t{2} * model.tx() * d_stride);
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
    d_whole_delays.clear();
    d_filters.clear();
    for (const double delay : d_drop.delays) {
        const double samples = delay * d_sample_rate;
        d_whole_delays.push_back(static_cast<int>(samples));
        const delay_filter filter = design_delay_filter(samples - std::floor(samples));
        d_filters.insert(d_filters.end(), filter.begin(), filter.end());
    }
    d_gains.resize(d_drop.delays.size() * d_drop.links);
    d_slopes.resize(d_gains.size());
    d_next_gains.resize(d_gains.size());
    d_next_position = NAN;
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
    d_since_knot = 0;
}

double time_channel::position(double samples_ahead) const
{
    return d_anchor_position +
           d_step * (static_cast<double>(d_age - d_anchor_age) + samples_ahead);
}

void time_channel::lay_knots()
{
    if (d_next_position == position(0))
        d_gains.swap(d_next_gains);
    else
        d_drop.taps_at(position(0), d_gains.data());
    d_next_position = position(d_knot_spacing);
    d_drop.taps_at(d_next_position, d_next_gains.data());
    for (std::size_t i = 0; i < d_gains.size(); ++i)
        d_slopes[i] = (d_next_gains[i] - d_gains[i]) / static_cast<float>(d_knot_spacing);
}

void time_channel::take_input(const cfloat* const* in,
                              int first,
                              int available,
                              int count)
{
    if (d_now + most_samples + filter_length > d_stride) {
        for (int plane = 0; plane < 2 * d_model.tx(); ++plane) {
            float* start = &d_input[static_cast<std::size_t>(plane) * d_stride];
            std::copy(start + d_now - d_history, start + d_now, start);
        }
        d_now = d_history;
    }
    for (int s = 0; s < d_model.tx(); ++s) {
        float* real = &d_input[std::size_t{2} * s * d_stride + d_now];
        for (int n = 0; n < count + look_ahead; ++n) {
            const cfloat sample = first + n < available ? in[s][first + n] : 0;
            real[n] = sample.real();
            real[d_stride + n] = sample.imag();
        }
    }
}

void time_channel::emit(int first, int count, cfloat* const* out)
{
    for (int u = 0; u < d_model.rx(); ++u) {
        const float* real = &d_output[std::size_t{2} * u * most_samples];
        noise::add(real, real + most_samples, count, d_noise_keys[u], d_age, d_noise,
                   d_noisy.data());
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
        tap_kernel::apply({d_model.tx(), d_model.rx(),
                           static_cast<int>(d_whole_delays.size()), size,
                           &d_input[d_now + look_ahead - (filter_length - 1)], d_stride,
                           d_whole_delays.data(), d_filters.data(), d_gains.data(),
                           d_slopes.data(), d_since_knot, d_output.data()});
        emit(done, size, out);
        done += size;
        d_now += size;
        d_age += size;
        d_since_knot = (d_since_knot + size) % d_knot_spacing;
    }
}

} // namespace gr::ulbc
