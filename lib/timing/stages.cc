// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/fft_clock.h>
#include <gnuradio/ulbc/link_timing.h>

#include "channel/snr.h"
#include "link/subframe_builder.h"
#include "link/subframe_decoder.h"
#include "link/test_payload.h"
#include "link/time_path.h"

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
        const double start = fft_clock::thread_seconds();
        work();
        const double seconds = fft_clock::thread_seconds() - start;
        auto stage = std::find_if(d_sums.begin(), d_sums.end(),
                                  [&](const stage_time& s) { return s.name == name; });
        if (stage == d_sums.end())
            stage = d_sums.insert(stage, {name, 0, 0});
        stage->seconds += seconds;
        stage->ffts += seconds / d_fft_seconds;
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
    explicit staged_link(const link_config& link)
        : d_link(link), d_model(papers_channel(link)), d_builder(link),
          d_path(link, d_model, 0), d_grids(link.rx(), link.sizes().grid_size()),
          d_layout(link), d_vectors(link),
          d_decoder(link.code(), link.parameters().iterations, true, d_layout.order()),
          d_payloads(link.packets_per_subframe() * link.payload_bytes()),
          d_llr(link.bits_per_subframe())
    {
        for (const auto kind : {estimator_kind::linear, estimator_kind::wiener})
            d_estimators.emplace_back(name_of(kind),
                                      estimator::make(kind, d_link.layout(), link.rx()));
        using algorithm = detector_algorithm;
        for (const auto& [name, soft] : {std::pair{algorithm::qrdm, false},
                                         {algorithm::ulbc, false},
                                         {algorithm::ulbc, true},
                                         {algorithm::mmse, true}}) {
            detector_options options;
            options.algorithm = name;
            options.soft = soft;
            d_detectors.emplace_back(
                (soft ? "soft " : "hard ") + name_of(name),
                detector(link.tx(), link.rx(), link.parameters().modulation, options));
        }
    }

    void run(int drop, double noise_variance, stopwatch& watch)
    {
        make_test_payload(0, drop, d_payloads);
        watch.time("encode, map and frame", [&] {
            d_builder.build(d_payloads.data(), d_link.packets_per_subframe(),
                            d_path.transmit_grids());
        });
        watch.time("OFDM modulator", [&] { d_path.modulate(); });
        watch.time("channel and noise", [&] { d_path.fade(drop, noise_variance); });
        watch.time("preamble search", [&] { search_for_preambles(); });
        watch.time("OFDM demodulator", [&] { d_path.demodulate(d_grids.data()); });
        for (auto& stage : d_estimators)
            watch.time(stage.first + " estimator",
                       [&] { stage.second->update(d_grids.data()); });
        for (int packet = 0; packet < d_link.packets_per_subframe(); ++packet)
            receive(packet, watch);
    }

private:
    void search_for_preambles()
    {
        const numerology& sizes = d_link.sizes();
        const sample_view view{d_path.received(), -sizes.fft_size / 2,
                               0}; // it looks back half a symbol
        for (preamble_detector search(sizes, d_link.rx());
             search.due() - view.first <= sizes.subframe_samples();)
            search.step(view);
    }

    void receive(int packet, stopwatch& watch)
    {
        const bit_layout::vector_range range = d_layout.vectors_of(packet);
        watch.time("gather vectors and matrices", [&] {
            if (packet == 0)
                d_link.layout().extract(d_grids.data(), d_link.rx(), d_vectors.r.data());
            d_estimators.back().second->fill(range.first, range.count, d_vectors.h.data(),
                                             d_vectors.noise.data());
        });
        for (auto& stage : d_detectors)
            watch.time(stage.first, [&] {
                stage.second.detect(d_vectors.input(range), {nullptr, d_llr.data()});
            });
        watch.time("turbo decoder, after mmse", [&] {
            float* llr = &d_llr[range.skipped_bits];
            d_layout.descramble(packet, llr, llr);
            d_decoder.decode(llr, d_payloads.data());
        });
    }

    link_config d_link;
    channel_model d_model;
    subframe_builder d_builder;
    time_path d_path;
    antenna_buffers d_grids;
    bit_layout d_layout;
    packet_vectors d_vectors;
    packet_decoder d_decoder;
    std::vector<std::pair<std::string, std::unique_ptr<estimator>>> d_estimators;
    std::vector<std::pair<std::string, detector>> d_detectors;
    std::vector<std::uint8_t> d_payloads;
    std::vector<float> d_llr;
};

} // namespace

std::vector<stage_time> time_stages(const link_config& link, double snr_db, int turns)
{
    require_range("turns", turns, 1, 1e6);
    const double noise_variance = noise_variance_at(snr_db, link.tx());
    staged_link stages(link);
    stopwatch watch(link.sizes().fft_size);
    stages.run(turns, noise_variance, watch); // warms the caches
    watch.take_means(1);
    for (int turn = 0; turn < turns; ++turn) {
        watch.start_turn();
        stages.run(turn, noise_variance, watch);
    }
    return watch.take_means(turns);
}

} // namespace gr::ulbc
