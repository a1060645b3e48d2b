// SPDX-License-Identifier: GPL-3.0-or-later
// The DSP classes on NumPy arrays. The Python functions that call these check the values.
#include "bindings.h"

#include <gnuradio/ulbc/polyphase_filter.h>

namespace gr::ulbc::python {
namespace {

void expect(bool shapes_agree)
{
    if (!shapes_agree)
        throw std::invalid_argument(
            "an array does not have the size that this object was made for");
}

py::tuple detect(int tx,
                 qam_order modulation,
                 const detector_options& options,
                 const array<cfloat>& h,
                 const array<cfloat>& r,
                 const std::optional<array<float>>& noise,
                 const std::optional<array<float>>& priors,
                 const std::optional<array<float>>& posteriors)
{
    expect(r.ndim() == 2);
    const py::ssize_t count = r.shape(0);
    const py::ssize_t rx = r.shape(1);
    detector search(tx, static_cast<int>(std::min<py::ssize_t>(rx, INT_MAX)), modulation,
                    options);
    const bool shared_h = h.size() == rx * tx;
    const bool shared_noise = noise && noise->size() == 1;
    expect((shared_h || h.size() == count * rx * tx) &&
           (!noise || shared_noise || noise->size() == count) &&
           (!priors || priors->size() == count * tx * bits_per_symbol(modulation)) &&
           (!posteriors || (priors && posteriors->size() == priors->size())));

    array<cfloat> symbols({count, py::ssize_t{tx}});
    array<float> llr(
        {options.soft ? count : 0, py::ssize_t{tx} * bits_per_symbol(modulation)});
    array<std::int32_t> nodes(count);
    array<bool> truncated(count);
    const detector_input input{std::size_t(count),
                               h.data(),
                               r.data(),
                               noise ? noise->data() : nullptr,
                               shared_h,
                               shared_noise,
                               priors ? priors->data() : nullptr,
                               posteriors ? posteriors->data() : nullptr};
    const detector_output output{symbols.mutable_data(),
                                 options.soft ? llr.mutable_data() : nullptr,
                                 nodes.mutable_data(), truncated.mutable_data()};
    detector_counts counts;
    {
        const py::gil_scoped_release release;
        counts = search.detect(input, output);
    }
    return py::make_tuple(symbols, nodes, llr, truncated, counts);
}

//! Gives `transform` all the rows and their number, without the GIL.
template <class In, class Transform>
array<std::uint8_t> by_rows(const array<In>& rows,
                            py::ssize_t in_size,
                            py::ssize_t out_size,
                            Transform transform)
{
    expect(rows.ndim() == 2 && rows.shape(1) == in_size);
    const py::ssize_t count = rows.shape(0);
    array<std::uint8_t> result({count, out_size});
    const In* in = rows.data();
    std::uint8_t* out = result.mutable_data();
    {
        const py::gil_scoped_release release;
        transform(in, out, count);
    }
    return result;
}

constexpr const char* nan_message = "llr has a NaN: give 0 for a bit that is not known";

void bind_turbo(py::module_& module)
{
    py::class_<turbo_code>(module, "turbo_code")
        .def(py::init<int, code_rate, interleaver_kind, std::uint64_t,
                      std::optional<int>>())
        .def_property_readonly("k", &turbo_code::k)
        .def_property_readonly("n", &turbo_code::n)
        .def_property_readonly("permutation", &turbo_code::permutation)
        .def_property_readonly("sent", &turbo_code::sent)
        .def("encode", [](const turbo_code& code, const array<std::uint8_t>& bits) {
            return by_rows(bits, code.k(), code.n(),
                           [&](const auto* in, auto* out, py::ssize_t count) {
                               for (py::ssize_t i = 0; i < count; ++i)
                                   code.encode(in + i * code.k(), out + i * code.n());
                           });
        });
    py::class_<max_log_decoder>(module, "max_log_decoder")
        .def(py::init<const turbo_code&>())
        .def("decode",
             [](max_log_decoder& decoder, const array<float>& llr, int iterations) {
                 return by_rows(llr, decoder.n(), decoder.k(),
                                [&](const auto* in, auto* out, py::ssize_t count) {
                                    if (!decoder.decode(in, out, iterations, count))
                                        throw std::invalid_argument(nan_message);
                                });
             })
        .def("decode_soft", [](max_log_decoder& decoder, const array<float>& llr,
                               int iterations) {
            array<float> extrinsic(std::vector(llr.shape(), llr.shape() + llr.ndim()));
            float* soft = extrinsic.mutable_data();
            const auto bits =
                by_rows(llr, decoder.n(), decoder.k(),
                        [&](const auto* in, auto* out, py::ssize_t count) {
                            if (!decoder.decode_soft(in, out, soft, iterations, count))
                                throw std::invalid_argument(nan_message);
                        });
            return py::make_tuple(bits, extrinsic);
        });
}

void bind_polyphase_filter(py::module_& module)
{
    py::class_<polyphase_filter>(module, "polyphase_filter")
        .def(py::init<int, int, const std::vector<float>&>())
        .def("apply", [](const polyphase_filter& filter, const array<cfloat>& in,
                         std::size_t first, py::ssize_t count) {
            expect(in.ndim() == 2);
            array<cfloat> result({count, in.shape(1)});
            cfloat* out = result.mutable_data();
            {
                const py::gil_scoped_release release;
                filter.apply(in.data(), in.shape(0), in.shape(1), first, count, out);
            }
            return result;
        });
}

void bind_simulator(py::module_& module)
{
    py::class_<adaptation_counts>(module, "adaptation_counts")
        .def_readonly("sent_bits", &adaptation_counts::sent_bits)
        .def_readonly("delivered_bits", &adaptation_counts::delivered_bits)
        .def_readonly("delivered_bits_squared",
                      &adaptation_counts::delivered_bits_squared)
        .def_readonly("capacity_bits", &adaptation_counts::capacity_bits)
        .def_readonly("simulated_bits", &adaptation_counts::simulated_bits)
        .def_readonly("choices", &adaptation_counts::choices);
    py::class_<feedback_parameters>(module, "feedback_parameters")
        .def(py::init<bool, precoding_kind>());
    py::class_<simulation_counts>(module, "simulation_counts")
        .def_readonly("drops", &simulation_counts::drops)
        .def_readonly("packets", &simulation_counts::packets)
        .def_readonly("packet_errors", &simulation_counts::packet_errors)
        .def_readonly("packet_errors_squared", &simulation_counts::packet_errors_squared)
        .def_readonly("bit_errors", &simulation_counts::bit_errors)
        .def_readonly("undetected", &simulation_counts::undetected)
        .def_readonly("missed", &simulation_counts::missed)
        .def_readonly("retries", &simulation_counts::retries)
        .def_readonly("detection", &simulation_counts::detection)
        .def_readonly("adaptation", &simulation_counts::adaptation);
    py::class_<link_simulator>(module, "link_simulator")
        .def(py::init<const link_config&, const channel_model&,
                      std::optional<estimator_kind>, simulation_domain,
                      const std::vector<detector_chain>&, std::uint64_t,
                      const std::optional<interferer_parameters>&,
                      const std::optional<impairment_parameters>&>())
        .def(py::init<
             const link_config&, const channel_model&, std::optional<estimator_kind>,
             simulation_domain, const std::vector<detector_chain>&, std::uint64_t,
             const std::optional<interferer_parameters>&,
             const std::optional<impairment_parameters>&, const feedback_parameters&>())
        .def_property_readonly("packets_per_drop", &link_simulator::packets_per_drop)
        .def("run", &link_simulator::run, without_gil());
}

} // namespace

void bind_arrays(py::module_& module)
{
    module.def("detect", &detect);
    module.def("qrdm_nodes",
               [](int tx, qam_order modulation, const detector_options& options) {
                   return detector(tx, tx, modulation, options).qrdm_nodes();
               });
    module.def("survivors",
               [](int tx, qam_order modulation, const detector_options& options) {
                   return detector(tx, tx, modulation, options).survivors();
               });
    module.def("takes_priors",
               [](int tx, int rx, qam_order modulation, const detector_options& options) {
                   return detector(tx, rx, modulation, options).takes_priors();
               });
    module.def("map_bits", [](const array<std::uint8_t>& bits, qam_order modulation) {
        const qam constellation(modulation);
        array<cfloat> symbols(bits.size() / constellation.bits());
        constellation.map(bits.data(), symbols.size(), symbols.mutable_data());
        return symbols;
    });
    module.def("bits_per_symbol", &bits_per_symbol);
    bind_polyphase_filter(module);
    bind_turbo(module);
    bind_simulator(module);
}

} // namespace gr::ulbc::python
