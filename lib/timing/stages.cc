// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/fft_clock.h>
#include <gnuradio/ulbc/link_timing.h>

#include "channel/snr.h"
#include "estimation/estimator.h"
#include "link/subframe_transmitter.h"
#include "receiver/subframe_receiver.h"
#include "simulation/test_payload.h"
#include "simulation/time_path.h"
#include "sync/preamble_detector.h"

#include <utility>

namespace gr::ulbc {
namespace {

class stopwatch
{
public:
    explicit stopwatch(int fft_size) : d_clock(fft_size) {}

    void start_turn() { d_fft_seconds = d_clock.seconds(); }

    template <class Work>
    void time(const std::string& name, Work work)
    {
        restart();
        work();
        lap(name);
    }

    void restart() { d_start = fft_clock::thread_seconds(); }

    //! Adds the time since the last lap or restart to this stage's.
    void lap(const std::string& name)
    {
        const double seconds = fft_clock::thread_seconds() - d_start;
        auto stage = std::find_if(d_sums.begin(), d_sums.end(),
                                  [&](const stage_time& s) { return s.name == name; });
        if (stage == d_sums.end())
            stage = d_sums.insert(stage, {name, 0, 0});
        stage->seconds += seconds;
        stage->ffts += seconds / d_fft_seconds;
        restart();
    }

    std::vector<stage_time> take_means(int turns)
    {
        for (stage_time& stage : d_sums) {
            stage.seconds /= turns;
            stage.ffts /= turns;
        }
        return std::exchange(d_sums, {});
    }

private:
    fft_clock d_clock;
    double d_fft_seconds = 1;
    double d_start = 0;
    std::vector<stage_time> d_sums;
};

channel_model papers_channel(const link_config& link)
{
    channel_parameters parameters;
    parameters.tx = link.tx();
    parameters.rx = link.rx();
    return channel_model(parameters);
}

//! Takes a subframe through the link with each stage on its own.
class staged_link
{
public:
    staged_link(const link_config& link, stopwatch& watch)
        : d_link(link), d_watch(watch), d_model(papers_channel(link)),
          d_format(subframe_format::make(link)), d_transmitter(d_format),
          d_path(link, d_model, 0), d_grids(link.rx(), link.sizes().grid_size()),
          d_linear(estimator::make(estimator_kind::linear, d_link.layout(), link.rx())),
          d_wiener(estimator::make(estimator_kind::wiener, d_link.layout(), link.rx())),
          d_of_streams(d_link.layout(), link.rx()),
          d_payloads(link.packets_per_subframe() * link.payload_bytes())
    {
        add_receiver(detector_algorithm::qrdm, false);
        add_receiver(detector_algorithm::ulbc, false);
        add_receiver(detector_algorithm::ulbc, true);
        add_receiver(detector_algorithm::mmse, true);
    }

    void run(int drop, double noise_variance)
    {
        stopwatch& watch = d_watch;
        make_test_payload(0, drop, d_payloads);
        watch.time("encode, map and frame", [&] {
            d_transmitter.build(d_payloads.data(), d_link.packets_per_subframe(),
                                d_path.transmit_grids());
        });
        watch.time("OFDM modulator", [&] { d_path.modulate(); });
        watch.time("channel and noise", [&] { d_path.fade(drop, noise_variance); });
        watch.time("preamble search", [&] { search_for_preambles(); });
        watch.time("OFDM demodulator", [&] { d_path.demodulate(d_grids.data()); });
        watch.time("linear estimator", [&] { d_linear->update(d_grids.data()); });
        watch.time("wiener estimator", [&] { d_wiener->update(d_grids.data()); });
        const stream_map& map = d_format->streams();
        if (!map.is_identity())
            watch.time("effective channel",
                       [&] { map.apply(d_wiener->estimate(), d_of_streams); });
        for (subframe_receiver& receiver : d_receivers) {
            watch.restart();
            receiver.start({&d_link.layout(), d_link.rx(), d_grids.data(),
                            map.is_identity() ? &d_wiener->estimate() : &d_of_streams},
                           d_link.packets_per_subframe(), 0);
            receiver.finish(0);
        }
    }

private:
    //! Every receiver's detector is timed. Gathering is timed for qrdm, as mmse needs
    //! none, and decoding for mmse.
    void add_receiver(detector_algorithm algorithm, bool soft)
    {
        using stage = subframe_receiver::stage;
        detector_options options;
        options.algorithm = algorithm;
        options.soft = soft;
        const std::string name = (soft ? "soft " : "hard ") + name_of(algorithm);
        d_receivers.emplace_back(
            d_format, detector_chain{options}, [](const packet_job&) {},
            [this, name, algorithm](stage ended) {
                if (ended == stage::detect)
                    d_watch.lap(name);
                else if (ended == stage::gather && algorithm == detector_algorithm::qrdm)
                    d_watch.lap("gather vectors and matrices");
                else if (ended == stage::decode && algorithm == detector_algorithm::mmse)
                    d_watch.lap("turbo decoder, after mmse");
                else
                    d_watch.restart();
            });
    }

    void search_for_preambles()
    {
        const numerology& sizes = d_link.sizes();
        const sample_view view{d_path.received(), -sizes.fft_size / 2,
                               0}; // it looks back half a symbol
        for (preamble_detector search(sizes, d_link.rx());
             search.due() - view.first <= sizes.subframe_samples();)
            search.step(view);
    }

    link_config d_link;
    stopwatch& d_watch;
    channel_model d_model;
    subframe_format::sptr d_format;
    subframe_transmitter d_transmitter;
    time_path d_path;
    antenna_buffers d_grids;
    std::unique_ptr<estimator> d_linear, d_wiener;
    channel_estimate d_of_streams;
    std::deque<subframe_receiver> d_receivers;
    std::vector<std::uint8_t> d_payloads;
};

} // namespace

std::vector<stage_time> time_stages(const link_config& link, double snr_db, int turns)
{
    require_range("turns", turns, 1, 1e6);
    const double noise_variance = noise_variance_at(snr_db, link.tx());
    stopwatch watch(link.sizes().fft_size);
    staged_link stages(link, watch);
    stages.run(turns, noise_variance); // warms the caches
    watch.take_means(1);
    for (int turn = 0; turn < turns; ++turn) {
        watch.start_turn();
        stages.run(turn, noise_variance);
    }
    return watch.take_means(turns);
}

} // namespace gr::ulbc
