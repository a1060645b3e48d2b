// SPDX-License-Identifier: GPL-3.0-or-later
#include "mac/adaptation_loop.h"

#include "mac/frame_sizes.h"

namespace gr::ulbc {
namespace {

constexpr float precoder_scale = 127;
//! A choice takes up to 2 ms of CPU time, so it is kept for so many seconds, unless the
//! SNR moves by so many dB.
constexpr double choice_interval = 15e-3;
constexpr double choice_tolerance = 1.5;
//! Even then, so that no run of short frames can ask for more choices than there is time
//! for.
constexpr double least_choice_interval = 4e-3;
//! dB from the SNR of the last choice, beyond which the channel counts as another.
//! One that fades quickly moves so far by itself, and gets twice as many.
constexpr double sudden_change = 6;
//! A precoder is kept while each new column has so much of its power in the old one.
constexpr float same_column = 0.99F;

std::vector<cfloat> matrix_of(const numbered_precoder& sent)
{
    std::vector<cfloat> matrix(sent.values.size() / 2);
    for (std::size_t i = 0; i < matrix.size(); ++i)
        matrix[i] = cfloat(sent.values[2 * i], sent.values[2 * i + 1]) / precoder_scale;
    return matrix;
}

bool is_alike(const numbered_precoder& old, const link_choice& choice)
{
    if (old.streams != choice.streams)
        return false;
    const std::vector<cfloat> matrix = matrix_of(old);
    std::array<cfloat, max_tx> products{};
    for (std::size_t i = 0; i < matrix.size(); ++i)
        products[i % old.streams] += std::conj(matrix[i]) * choice.precoder[i];
    return std::all_of(products.begin(), products.begin() + old.streams,
                       [](cfloat product) { return std::norm(product) > same_column; });
}

double mean_power(const std::vector<cfloat>& h)
{
    double power = 0;
    for (const cfloat gain : h)
        power += std::norm(std::complex<double>(gain)) / static_cast<double>(h.size());
    return power;
}

} // namespace

mode_chooser::mode_chooser(const link_config& link, link_adapter adapter)
    : d_tx(link.tx()), d_adapter(std::move(adapter)), d_history(link.sizes().subcarriers)
{
}

//! Frames that were on their way when the request was lowered say nothing of the offset,
//! and would drive it far down. Nor does one that meets a sudden fall, or lacks its
//! precoder. But where the channel outruns the feedback, such failures are just what the
//! offset is for.
bool mode_chooser::tests_the_choice(const received_frame& frame) const
{
    const transmission& sent = frame.header.sent;
    if (!d_request || frame.header.frame->parent != 0 || frame.truncated ||
        frame.overloaded)
        return false;
    return d_history.is_mixing() ||
           (sent.precoded == d_request->precoded &&
            frame.snr_db > d_chosen_for - sudden_change &&
            bits_per_element(mode_of(sent)) <= bits_per_element(d_request->mode));
}

void mode_chooser::observe(const received_frame& frame,
                           const frame_signal& signal,
                           double now)
{
    d_outer.note_load(frame.overloaded);
    // Control alone goes in the most robust mode, whatever is asked for.
    const bool is_robust = mode_of(frame.header.sent) == link_mode{};
    if (signal.wants_reply &&
        (!is_robust || (d_request && d_request->mode == link_mode{}))) {
        d_ranks.at(frame.header.sent.streams - 1).in_use = signal.precoder;
        if (tests_the_choice(frame))
            d_outer.count(
                static_cast<int>(frame.passed.size()),
                static_cast<int>(std::count(frame.passed.begin(), frame.passed.end(), 0)),
                d_predicted_per);
    }
    if (std::vector<cfloat> h = antenna_channel(frame, signal.precoder); !h.empty())
        choose_for(std::move(h), now);
}

void mode_chooser::choose_for(std::vector<cfloat> h, double now)
{
    const double snr = 10 * std::log10(d_tx * mean_power(h));
    const double change = std::abs(snr - d_chosen_for);
    if (now < d_chosen_at +
                  (change < choice_tolerance ? choice_interval : least_choice_interval))
        return;
    if (change > (d_history.is_mixing() ? 2 : 1) * sudden_change)
        d_history.forget();
    const link_choice choice =
        d_adapter.choose(d_history.add(std::move(h)), std::pow(10, -offset() / 10));
    d_request = {{choice.streams, choice.modulation, choice.rate}, keep_precoder(choice)};
    d_predicted_per = choice.per;
    d_chosen_at = now;
    d_chosen_for = snr;
}

//! Over the noise. Empty if the frame does not show it. The pilots have passed through a
//! matrix that is unitary, but for the precoder's rounding.
std::vector<cfloat> mode_chooser::antenna_channel(const received_frame& frame,
                                                  int precoder_number) const
{
    const numbered_precoder& used =
        d_ranks.at(frame.header.sent.streams - 1).by_number.at(precoder_number);
    if (frame.header.sent.precoded && used.streams != frame.header.sent.streams)
        return {};
    const double power = mean_power(frame.h);
    if (!(power > 1e-30 && power < 1e30 && std::isfinite(frame.noise_variance)))
        return {};
    const auto scale =
        static_cast<float>(1 / std::sqrt(std::max(frame.noise_variance, 1e-7 * power)));
    std::vector<cfloat> h(frame.h.size());
    std::transform(frame.h.begin(), frame.h.end(), h.begin(),
                   [scale](cfloat gain) { return gain * scale; });
    if (frame.header.sent.precoded)
        precoder(d_tx, matrix_of(used))
            .to_antenna_channel(h.data(), static_cast<int>(h.size()) / d_tx);
    return h;
}

//! Returns whether the choice has one.
bool mode_chooser::keep_precoder(const link_choice& choice)
{
    if (choice.precoder.empty() || d_tx == 1)
        return false;
    auto& [by_number, latest, in_use] = d_ranks.at(choice.streams - 1);
    if (is_alike(by_number[latest], choice))
        return true;
    do
        latest = latest % numbered_precoder::most_numbers + 1;
    while (latest == in_use);
    numbered_precoder& made = by_number[latest] = {latest, choice.streams};
    for (const cfloat weight : choice.precoder)
        for (const float part : {weight.real(), weight.imag()})
            made.values.push_back(
                static_cast<std::int8_t>(std::lround(part * precoder_scale)));
    return true;
}

std::optional<numbered_precoder> mode_chooser::precoder_to_send() const
{
    if (!d_request || !d_request->precoded)
        return {};
    const rank_precoders& rank = d_ranks.at(d_request->mode.streams - 1);
    return rank.latest == rank.in_use ? std::nullopt
                                      : std::optional(rank.by_number[rank.latest]);
}

void requested_mode::take(const mode_request& request)
{
    if (request.mode.streams <= std::min(d_link.tx(), d_link.rx()))
        d_request = request;
}

void requested_mode::take(const numbered_precoder& matrix)
{
    try {
        d_ports.at(matrix.streams - 1) = precoder(d_link.tx(), matrix_of(matrix));
        d_numbers.at(matrix.streams - 1) = matrix.number;
    } catch (const std::invalid_argument&) { // no station of ours asks for such a one
    }
}

} // namespace gr::ulbc
