// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that are one stage of the link each.
#include "block_class.h"

#include <gnuradio/ulbc/bit_deinterleaver.h>
#include <gnuradio/ulbc/bit_interleaver.h>
#include <gnuradio/ulbc/channel_estimator.h>
#include <gnuradio/ulbc/error_rate_sink.h>
#include <gnuradio/ulbc/frame_builder.h>
#include <gnuradio/ulbc/mimo_channel.h>
#include <gnuradio/ulbc/mimo_detector.h>
#include <gnuradio/ulbc/mmse_equaliser.h>
#include <gnuradio/ulbc/ofdm_demodulator.h>
#include <gnuradio/ulbc/ofdm_modulator.h>
#include <gnuradio/ulbc/packet_source.h>
#include <gnuradio/ulbc/qam_demapper.h>
#include <gnuradio/ulbc/qam_mapper.h>
#include <gnuradio/ulbc/turbo_decoder.h>
#include <gnuradio/ulbc/turbo_encoder.h>

namespace gr::ulbc::python {
namespace {

using namespace py::literals;

template <class Block>
void bind_plain(py::module_& module, const char* name, const char* doc)
{
    block_class<Block>(module, name, doc).def(py::init(&Block::make), "link"_a);
}

void bind_channel_block(py::module_& module)
{
    const mimo_channel::options defaults;
    block_class<mimo_channel>(module, "mimo_channel",
                              "A fading MIMO channel with noise, on sample streams.")
        .def(py::init([](const channel_model& model, double snr,
                         std::optional<double> sample_rate, std::uint64_t seed,
                         double drop_interval, const std::optional<link_config>& link,
                         double start_time, std::optional<double> input_level) {
                 if (!sample_rate && !link)
                     throw std::invalid_argument(
                         "mimo_channel needs a sample_rate or a link");
                 return mimo_channel::make(
                     model, {sample_rate ? *sample_rate : link->sizes().sample_rate(),
                             snr, seed, drop_interval, start_time, input_level, link});
             }),
             "model"_a, "snr"_a = defaults.snr, "sample_rate"_a = py::none(),
             "seed"_a = defaults.seed, "drop_interval"_a = defaults.drop_interval,
             "link"_a = py::none(), "start_time"_a = defaults.start_time,
             "input_level"_a = py::none())
        .def("set_snr", &mimo_channel::set_snr, "snr"_a, without_gil())
        .def("set_speed", &mimo_channel::set_speed, "speed"_a, without_gil())
        .def("new_drop", &mimo_channel::new_drop, without_gil())
        .def("drop_index", &mimo_channel::drop_index, without_gil());
}

void bind_detector_block(py::module_& module)
{
    const detector_options defaults;
    const link_parameters paper;
    block_class<mimo_detector>(
        module, "mimo_detector",
        "Vectors, matrices and noise variances to symbols, LLRs and node counts. A link "
        "sets tx, rx and modulation; without one, give those.")
        .def(py::init([paper](
                          const std::optional<link_config>& link,
                          detector_algorithm algorithm, const survivors_argument& m,
                          qr_ordering ordering, bool soft, std::optional<float> llr_clip,
                          float threshold, std::optional<int> node_budget,
                          std::optional<float> noise_variance, std::optional<int> tx,
                          std::optional<int> rx, std::optional<qam_order> modulation) {
                 if (link && (tx || rx || modulation))
                     throw std::invalid_argument(
                         "give a link, or tx, rx and modulation, but not both");
                 link_parameters p = link ? link->parameters() : paper;
                 p.tx = link ? link->streams() : p.tx;
                 return mimo_detector::make(
                     tx.value_or(p.tx), rx.value_or(p.rx),
                     modulation.value_or(p.modulation),
                     {algorithm, survivors_from(m), ordering, soft, llr_clip, threshold,
                      node_budget.value_or(detector_options::max_node_budget)},
                     noise_variance, link ? link->vectors_per_subframe() : 1000);
             }),
             "link"_a = py::none(), "algorithm"_a = defaults.algorithm,
             "m"_a = py::none(), "ordering"_a = defaults.ordering, "soft"_a = true,
             "llr_clip"_a = py::none(), "threshold"_a = defaults.threshold,
             "node_budget"_a = py::none(), "noise_variance"_a = py::none(),
             "tx"_a = py::none(), "rx"_a = py::none(), "modulation"_a = py::none())
        .def("set_algorithm", &mimo_detector::set_algorithm, "algorithm"_a, without_gil())
        .def(
            "set_m",
            [](mimo_detector& self, const survivors_argument& m) {
                self.set_m(survivors_from(m));
            },
            "m"_a, without_gil())
        .def("set_noise_variance", &mimo_detector::set_noise_variance, "variance"_a,
             without_gil())
        .def("counts", &mimo_detector::counts, without_gil());
}

} // namespace

void bind_stage_blocks(py::module_& module)
{
    bind_plain<turbo_encoder>(module, "turbo_encoder",
                              "Payload bytes to coded bits, with a CRC-24A.");
    bind_plain<bit_interleaver>(module, "bit_interleaver",
                                "Codewords to the scrambled bits of subframes.");
    bind_plain<bit_deinterleaver>(module, "bit_deinterleaver",
                                  "The LLRs of vectors to those of codewords.");
    bind_plain<frame_builder>(module, "frame_builder",
                              "QAM symbols to a grid for each antenna, with pilots.");
    bind_plain<ofdm_modulator>(module, "ofdm_modulator", "Grids to samples.");
    bind_plain<ofdm_demodulator>(module, "ofdm_demodulator", "Samples to grids.");
    bind_plain<mmse_equaliser>(
        module, "mmse_equaliser",
        "Vectors, matrices and noise variances to symbol estimates.");

    block_class<packet_source>(module, "packet_source",
                               "Seeded test payloads; packets=0 never ends.")
        .def(py::init(&packet_source::make), "link"_a, "packets"_a = 0, "seed"_a = 0);
    block_class<error_rate_sink>(
        module, "error_rate_sink",
        "Counts errors against a packet_source with the same seed.")
        .def(py::init(&error_rate_sink::make), "link"_a, "seed"_a = 0, "window"_a = 1000)
        .def("packets", &error_rate_sink::packets)
        .def("packet_errors", &error_rate_sink::packet_errors)
        .def("per", &error_rate_sink::per)
        .def("ber", &error_rate_sink::ber)
        .def("nodes_mean", &error_rate_sink::nodes_mean)
        .def("nodes_max", &error_rate_sink::nodes_max)
        .def("reset", &error_rate_sink::reset);
    block_class<turbo_decoder>(module, "turbo_decoder",
                               "The LLRs of codewords to payload bytes.")
        .def(py::init(&turbo_decoder::make), "link"_a, "stop_on_crc"_a = true);
    block_class<qam_mapper>(module, "qam_mapper", "Bits to QAM symbols.")
        .def(py::init(&qam_mapper::make), "modulation"_a = qam_order::qam16);
    block_class<qam_demapper>(module, "qam_demapper", "QAM symbols to LLRs.")
        .def(py::init(&qam_demapper::make), "modulation"_a = qam_order::qam16,
             "noise_variance"_a = 1, "soft"_a = true, "vlen"_a = 1)
        .def("set_noise_variance", &qam_demapper::set_noise_variance, "variance"_a);
    block_class<channel_estimator>(
        module, "channel_estimator",
        "Grids to vectors, channel matrices and noise variances.")
        .def(py::init(&channel_estimator::make), "link"_a,
             "method"_a = estimator_kind::wiener)
        .def("noise_variance", &channel_estimator::noise_variance);
    bind_channel_block(module);
    bind_detector_block(module);
}

} // namespace gr::ulbc::python
