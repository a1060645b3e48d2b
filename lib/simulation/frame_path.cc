// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/frame_path.h"

#include "channel/snr.h"
#include "simulation/burst_path.h"

namespace gr::ulbc {
namespace {

receiver_options options_of_station(int station, const detector_chain& detectors)
{
    receiver_options options;
    options.detectors = detectors;
    options.station = station;
    return options;
}

} // namespace

frame_path::frame_path(const link_config& link,
                       const channel_model& model,
                       const detector_chain& detectors,
                       int from,
                       std::uint64_t seed)
    : d_link(link), d_step(link.sizes().subframe_samples()),
      d_transmitter(link, burst_path::backoff_for(link), 0),
      d_channel(model, link.sizes().sample_rate(), seed),
      d_receiver(link,
                 options_of_station(1 - from, detectors),
                 {[](auto&&...) {},
                  [](auto&&...) {},
                  [this](const std::string& error) {
                      const std::lock_guard lock(d_mutex);
                      d_error = error;
                  },
                  {},
                  {},
                  [this](received_frame frame) {
                      const std::lock_guard lock(d_mutex);
                      d_frames.push_back(std::move(frame));
                  }}),
      d_history(d_receiver.history()),
      d_sent(link.tx(), d_step + time_channel::look_ahead + d_transmitter.longest_part()),
      d_heard(link.rx(), d_history + d_step), d_now(-d_step)
{
    d_channel.start_drop(from);
    d_receiver.set_time(0, 0);
    d_receiver.ignore_load();
}

void frame_path::set_snr(double snr_db)
{
    d_channel.set_noise_variance(noise_variance_at(snr_db, d_link.tx()) *
                                 d_transmitter.level());
}

void frame_path::write_until(std::int64_t end)
{
    std::uint64_t clipped = 0;
    while (d_written < end) {
        const auto place = d_sent.from(d_written - d_now);
        const std::int64_t start =
            d_booked.empty()
                ? end
                : std::llround(*d_booked.front().time * d_link.sizes().sample_rate());
        if (d_transmitter.busy()) {
            d_written += d_transmitter.write_part(place.data(), clipped);
        } else if (start <= d_written) {
            d_transmitter.start(d_booked.front());
            d_booked.pop_front();
        } else {
            for (int antenna = 0; antenna < d_link.tx(); ++antenna)
                std::fill_n(place[antenna], std::min(start, end) - d_written, cfloat{});
            d_written = std::min(start, end);
        }
    }
}

void frame_path::transmit()
{
    d_now += d_step;
    for (int antenna = 0; antenna < d_link.tx(); ++antenna)
        std::copy(d_sent[antenna] + d_step,
                  d_sent[antenna] + d_step + (d_written - d_now), d_sent[antenna]);
    write_until(d_now + d_step + time_channel::look_ahead);
}

void frame_path::receive(const frame_path* beside)
{
    for (int antenna = 0; antenna < d_link.rx(); ++antenna)
        std::copy(d_heard[antenna] + d_step, d_heard[antenna] + d_step + d_history,
                  d_heard[antenna]);
    const auto fresh = d_heard.from(d_history);
    d_channel.process(d_sent.data(), d_step + time_channel::look_ahead, d_step,
                      fresh.data());
    for (int i = 0; beside && i < d_step; ++i)
        if (beside->d_sent[0][i] != cfloat{})
            for (int antenna = 0; antenna < d_link.rx(); ++antenna)
                fresh[antenna][i] = 0;
    d_receiver.receive({fresh.data(), d_now, d_now + d_step});
}

std::vector<received_frame> frame_path::take_frames()
{
    if (std::exchange(d_bursts_taken, d_receiver.bursts_read()) ==
        d_receiver.bursts_read())
        return {};
    d_receiver.drain();
    const std::lock_guard lock(d_mutex);
    if (!d_error.empty())
        throw std::runtime_error(d_error);
    return std::exchange(d_frames, {});
}

} // namespace gr::ulbc
