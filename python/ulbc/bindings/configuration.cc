// SPDX-License-Identifier: GPL-3.0-or-later
// The objects that describe a link, a channel and a detector.
#include "bindings.h"

namespace gr::ulbc::python {
namespace {

using namespace py::literals;

void bind_link(py::module_& module)
{
    const link_parameters paper;
    py::class_<link_config> link(module, "link_config",
                                 "A checked link that every block of a flowgraph shares. "
                                 "The defaults are the paper's.");
    link.def(py::init([](int tx, int rx, double bandwidth, qam_order modulation,
                         code_rate rate, std::optional<int> packet_bits,
                         interleaver_kind interleaver, int iterations,
                         std::optional<int> pilot_spacing, std::uint64_t seed,
                         std::optional<int> streams, std::optional<int> burst_format) {
                 return link_config({tx, rx, bandwidth, modulation, rate, packet_bits,
                                     interleaver, iterations, pilot_spacing, seed,
                                     streams, burst_format});
             }),
             "tx"_a = paper.tx, "rx"_a = paper.rx, "bandwidth"_a = paper.bandwidth,
             "modulation"_a = paper.modulation, "rate"_a = paper.rate,
             "packet_bits"_a = py::none(), "interleaver"_a = paper.interleaver,
             "iterations"_a = paper.iterations, "pilot_spacing"_a = py::none(),
             "seed"_a = paper.seed, "streams"_a = py::none(),
             "burst_format"_a = py::none());

    const auto show = [&link](const char* name, auto getter) {
        link.def_property_readonly(name, getter);
    };
    using self = const link_config&;
    link.def(
        "arguments",
        [](self l) {
            const link_parameters& p = l.parameters();
            return py::dict("tx"_a = p.tx, "rx"_a = p.rx, "bandwidth"_a = p.bandwidth,
                            "modulation"_a = p.modulation, "rate"_a = p.rate,
                            "packet_bits"_a = p.packet_bits,
                            "interleaver"_a = p.interleaver,
                            "iterations"_a = p.iterations,
                            "pilot_spacing"_a = p.pilot_spacing, "seed"_a = p.seed,
                            "streams"_a = p.streams, "burst_format"_a = p.burst_format);
        },
        "What it was made with. None stands for a value that follows from the others.");
    show("tx", &link_config::tx);
    show("rx", &link_config::rx);
    show("streams", &link_config::streams);
    show("burst_format", &link_config::burst_format);
    show("bandwidth", [](self l) { return l.parameters().bandwidth; });
    show("modulation", [](self l) { return l.parameters().modulation; });
    show("rate", [](self l) { return l.parameters().rate; });
    show("packet_bits", [](self l) { return l.code().k(); });
    show("interleaver", &link_config::interleaver);
    show("iterations", [](self l) { return l.parameters().iterations; });
    show("pilot_spacing", &link_config::pilot_spacing);
    show("pilot_antennas", &link_config::pilot_antennas);
    show("seed", [](self l) { return l.parameters().seed; });
    show("sample_rate", [](self l) { return l.sizes().sample_rate(); });
    show("fft_size", [](self l) { return l.sizes().fft_size; });
    show("subcarriers", [](self l) { return l.sizes().subcarriers; });
    show("guard", [](self l) { return l.sizes().guard(); });
    show("subframe_samples", [](self l) { return l.sizes().subframe_samples(); });
    show("coded_bits", [](self l) { return l.code().n(); });
    show("payload_bytes", &link_config::payload_bytes);
    show("bits_per_vector", &link_config::bits_per_vector);
    show("vectors_per_subframe", &link_config::vectors_per_subframe);
    show("packets_per_subframe", &link_config::packets_per_subframe);
    show("bit_rate", &link_config::bit_rate);
}

void bind_channel(py::module_& module)
{
    using p = channel_parameters;
    py::class_<p>(module, "channel_parameters")
        .def(py::init())
        .def_readwrite("model", &p::model)
        .def_readwrite("tx", &p::tx)
        .def_readwrite("rx", &p::rx)
        .def_readwrite("carrier", &p::carrier)
        .def_readwrite("speed", &p::speed)
        .def_readwrite("random_drops", &p::random_drops)
        .def_readwrite("uplink", &p::uplink)
        .def_readwrite("bs_spacing", &p::bs_spacing)
        .def_readwrite("ms_spacing", &p::ms_spacing)
        .def_readwrite("bs_orientation", &p::bs_orientation)
        .def_readwrite("ms_orientation", &p::ms_orientation)
        .def_readwrite("travel_direction", &p::travel_direction)
        .def_readwrite("bs_element", &p::bs_element)
        .def_readwrite("ms_element", &p::ms_element)
        .def_readwrite("delays", &p::delays)
        .def_readwrite("powers", &p::powers)
        .def_readwrite("tx_correlation", &p::tx_correlation)
        .def_readwrite("rx_correlation", &p::rx_correlation)
        .def_readwrite("tones", &p::tones)
        .def_readwrite("tone_spacing", &p::tone_spacing)
        .def_readwrite("delay_spread", &p::delay_spread)
        .def_readwrite("bs_rows", &p::bs_rows)
        .def_readwrite("ms_rows", &p::ms_rows)
        .def_readwrite("vertical_spacing", &p::vertical_spacing)
        .def_readwrite("bs_polarisation", &p::bs_polarisation)
        .def_readwrite("ms_polarisation", &p::ms_polarisation);

    using self = const channel_model&;
    py::class_<channel_model>(module, "channel_model")
        .def(py::init([](p chosen, const array<cfloat>& matrices) {
            chosen.matrices.assign(matrices.data(), matrices.data() + matrices.size());
            return channel_model(std::move(chosen));
        }))
        .def("_gains",
             [](const py::object& owner) { // a view, as there can be many
                 const std::vector<cfloat>& gains =
                     owner.cast<self>().parameters().matrices;
                 return py::array_t<cfloat>(py::ssize_t(gains.size()), gains.data(),
                                            owner);
             })
        .def("_for_sweep",
             [](self model, double bandwidth) {
                 return model.shuffled().for_signal(bandwidth);
             })
        .def_property_readonly("tx", &channel_model::tx)
        .def_property_readonly("rx", &channel_model::rx)
        .def_property_readonly(
            "doppler", [](self model) { return model.doppler(model.parameters().speed); })
        .def("_rays",
             [](self model, std::uint64_t seed, std::uint64_t index) {
                 const channel_drop drop = model.drop(seed, index);
                 std::vector<std::array<double, 7>> rows;
                 for (const ray& wave : drop.rays)
                     rows.push_back({drop.delays[wave.tap], wave.power, wave.doppler,
                                     wave.bs_angle, wave.ms_angle, wave.bs_zenith,
                                     wave.ms_zenith});
                 return rows;
             })
        .def("_response", [](self model, std::uint64_t seed, std::uint64_t first,
                             std::size_t drops, const std::vector<double>& frequencies,
                             const std::vector<double>& times) {
            array<cfloat> h({drops, times.size(), frequencies.size(),
                             std::size_t(model.rx()), std::size_t(model.tx())});
            cfloat* out = h.mutable_data();
            const std::size_t size = h.size();
            {
                const py::gil_scoped_release release;
                for (std::size_t drop = 0; drop < drops; ++drop)
                    model.response(seed, first + drop, frequencies, times,
                                   out + size / drops * drop);
            }
            return h;
        });
}

void bind_detector(py::module_& module)
{
    const detector_options defaults;
    py::class_<detector_options>(module, "detector_options")
        .def(py::init([](detector_algorithm algorithm, const survivors_argument& m,
                         qr_ordering ordering, bool soft, std::optional<float> llr_clip,
                         float threshold, std::optional<int> node_budget,
                         std::optional<int> passes) {
                 detector_options options{
                     algorithm,
                     survivors_from(m),
                     ordering,
                     soft,
                     llr_clip,
                     threshold,
                     node_budget.value_or(detector_options::max_node_budget)};
                 options.passes = passes;
                 return options;
             }),
             "algorithm"_a = defaults.algorithm, "m"_a = py::none(),
             "ordering"_a = defaults.ordering, "soft"_a = defaults.soft,
             "llr_clip"_a = py::none(), "threshold"_a = defaults.threshold,
             "node_budget"_a = py::none(), "passes"_a = py::none());

    module.def("chain_named", &chain_named);

    py::class_<detector_counts>(module, "detector_counts")
        .def_readonly("vectors", &detector_counts::vectors)
        .def_readonly("nodes", &detector_counts::nodes)
        .def_readonly("nodes_max", &detector_counts::nodes_max)
        .def_property_readonly("nodes_mean", &detector_counts::nodes_mean)
        .def_readonly("erased", &detector_counts::erased)
        .def_readonly("truncated", &detector_counts::truncated);
}

} // namespace

std::vector<int> survivors_from(const survivors_argument& m)
{
    if (!m)
        return {};
    if (const int* one = std::get_if<int>(&*m))
        return {*one};
    if (std::get<std::vector<int>>(*m).empty())
        throw std::invalid_argument("m is an empty list: give None for the default");
    return std::get<std::vector<int>>(*m);
}

void bind_configuration(py::module_& module)
{
    bind_link(module);
    bind_channel(module);
    bind_detector(module);
}

} // namespace gr::ulbc::python
