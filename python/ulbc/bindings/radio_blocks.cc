// SPDX-License-Identifier: GPL-3.0-or-later
// The blocks that send, impair and receive bursts.
#include "block_class.h"

#include <gnuradio/ulbc/header_search.h>
#include <gnuradio/ulbc/impairments.h>
#include <gnuradio/ulbc/pdu_assembler.h>
#include <gnuradio/ulbc/receiver.h>
#include <gnuradio/ulbc/synchroniser.h>
#include <gnuradio/ulbc/transmitter.h>

namespace gr::ulbc::python {
namespace {

using namespace py::literals;

std::vector<cfloat> precoder_from(const py::object& given, int tx)
{
    return py::module_::import("gnuradio.ulbc.arguments")
        .attr("precoder_values")(given, tx)
        .cast<std::vector<cfloat>>();
}

void bind_transmitter(py::module_& module)
{
    const transmitter::options defaults;
    block_class<transmitter>(module, "transmitter",
                             "PDUs or bytes in, a stream of bursts for each antenna out.")
        .def(py::init([](const link_config& link, double backoff, int gap, int max_queue,
                         std::optional<double> time_lead, bool wait_for_device_time,
                         std::optional<int> pdu_bytes, int tail,
                         std::optional<int> streams, const py::object& precoder,
                         int sender, int burst_subframes) {
                 return transmitter::make(
                     link, {backoff, gap, max_queue, time_lead, wait_for_device_time,
                            pdu_bytes, tail, streams, precoder_from(precoder, link.tx()),
                            sender, burst_subframes});
             }),
             "link"_a, "backoff"_a = defaults.backoff, "gap"_a = defaults.gap,
             "max_queue"_a = defaults.max_queue, "time_lead"_a = py::none(),
             "wait_for_device_time"_a = defaults.wait_for_device_time,
             "pdu_bytes"_a = py::none(), "tail"_a = defaults.tail,
             "streams"_a = py::none(), "precoder"_a = py::none(),
             "sender"_a = defaults.sender, "burst_subframes"_a = defaults.burst_subframes)
        .def(
            "set_streams",
            [](transmitter& self, std::optional<int> streams,
               const py::object& precoder) {
                const std::vector<cfloat> matrix =
                    precoder_from(precoder, self.output_signature()->max_streams());
                const py::gil_scoped_release release;
                self.set_streams(streams, matrix);
            },
            "streams"_a = py::none(), "precoder"_a = py::none(),
            "For the bursts from now on.")
        .def(
            "send",
            [](transmitter& self, const py::buffer& pdu) {
                const std::vector<std::uint8_t> bytes = bytes_of(pdu);
                const py::gil_scoped_release release;
                return self.send(bytes);
            },
            "pdu"_a, "Queue a PDU, or return False if there is no room.")
        .def("finish", &transmitter::finish, without_gil(),
             "End the stream once the queue is empty.")
        .def("set_mode", &transmitter::set_mode, "modulation"_a, "rate"_a, without_gil())
        .def(
            "set_device_time",
            [](transmitter& self, const py::object& time) {
                if (!time.is_none())
                    self.set_device_time(py::float_(py::hasattr(time, "get_real_secs")
                                                        ? time.attr("get_real_secs")()
                                                        : time));
            },
            "time"_a,
            "What the device's clock shows now: seconds, or UHD's time_spec. None "
            "changes nothing.")
        .def("seconds_left", &transmitter::seconds_left, without_gil(),
             "Until the device has played every burst that has a time.")
        .def("stats", [](const transmitter& self) {
            const transmitter::counts c = self.stats();
            return py::dict("bursts"_a = c.bursts, "samples"_a = c.samples,
                            "clipped"_a = c.clipped, "dropped"_a = c.dropped,
                            "refused"_a = c.refused, "pdus"_a = c.pdus);
        });
}

void bind_receiver(py::module_& module)
{
    const receiver_options defaults;
    const detector_options search;
    block_class<receiver>(module, "receiver",
                          "A stream for each antenna in, PDUs or bytes out.")
        .def(py::init([](const link_config& link, const py::object& detector,
                         estimator_kind estimator, const survivors_argument& m,
                         qr_ordering ordering, std::optional<float> llr_clip,
                         int node_budget, double second_pass_share,
                         std::optional<int> threads, bool keep_up,
                         std::optional<int> passes, std::optional<int> station) {
                 detector_options options = stream_options();
                 options.m = survivors_from(m);
                 options.ordering = ordering;
                 options.llr_clip = llr_clip;
                 options.node_budget = node_budget;
                 options.passes = passes;
                 return receiver::make(link,
                                       {stream_chain(detector, options), estimator,
                                        second_pass_share, threads, keep_up, station});
             }),
             "link"_a, "detector"_a = "iterative", "estimator"_a = defaults.estimator,
             "m"_a = py::none(), "ordering"_a = search.ordering,
             "llr_clip"_a = py::none(), "node_budget"_a = stream_node_budget,
             "second_pass_share"_a = defaults.second_pass_share, "threads"_a = py::none(),
             "keep_up"_a = defaults.keep_up, "passes"_a = py::none(),
             "station"_a = py::none())
        .def("error", &receiver::error, without_gil(),
             "Empty, unless a user's detector has failed and so ended the stream.")
        .def("stats", [](const receiver& self) {
            const receiver_counts counts = self.stats();
            py::dict result;
            for (const auto& [name, field] : receiver_count_fields)
                result[name] = counts.*field;
            return result;
        });
}

void bind_interferer(py::module_& module)
{
    using self = interferer_parameters;
    const self defaults;
    py::class_<self>(module, "interferer",
                     "Another transmitter, for impairments and sweep.")
        .def(py::init<double, double, double, double, double>(), "level"_a,
             "frequency"_a = defaults.frequency, "bandwidth"_a = defaults.bandwidth,
             "duty"_a = defaults.duty, "period"_a = defaults.period)
        .def_readonly("level", &self::level)
        .def_readonly("frequency", &self::frequency)
        .def_readonly("bandwidth", &self::bandwidth)
        .def_readonly("duty", &self::duty)
        .def_readonly("period", &self::period);
}

py::tuple headers_in(const link_config& link, const array<cfloat>& samples)
{
    const header_search found = search_headers(link, samples.data(), samples.size());
    py::list headers;
    for (const found_header& header : found.headers)
        headers.append(
            py::make_tuple(header.start, header.carrier_offset, header.sequence));
    return py::make_tuple(headers, found.difference);
}

void bind_impairments(py::module_& module)
{
    using per_chain = std::variant<double, std::vector<double>>;
    const auto as_list = [](const per_chain& given) {
        return std::holds_alternative<double>(given)
                   ? std::vector{std::get<double>(given)}
                   : std::get<1>(given);
    };
    block_class<impairments>(module, "impairments",
                             "What two real radios do to a signal.")
        .def(py::init([as_list](int antennas, double sample_rate, double clock_offset,
                                double carrier_offset, double linewidth,
                                const per_chain& gains, const per_chain& phases,
                                double iq_gain, double iq_phase, cfloat dc, int bits,
                                std::int64_t loss_interval, std::int64_t loss_length,
                                std::uint64_t seed,
                                const std::optional<interferer_parameters>& interferer,
                                std::optional<double> saturation, double smoothness) {
                 return impairments::make({antennas, sample_rate, clock_offset,
                                           carrier_offset, linewidth, as_list(gains),
                                           as_list(phases), iq_gain, iq_phase, dc, bits,
                                           loss_interval, loss_length, seed, interferer,
                                           saturation, smoothness});
             }),
             "antennas"_a, "sample_rate"_a, "clock_offset"_a = 0, "carrier_offset"_a = 0,
             "linewidth"_a = 0, "gains"_a = 0, "phases"_a = 0, "iq_gain"_a = 0,
             "iq_phase"_a = 0, "dc"_a = 0, "bits"_a = 0, "loss_interval"_a = 0,
             "loss_length"_a = 0, "seed"_a = 0, "interferer"_a = py::none(),
             "saturation"_a = py::none(),
             "smoothness"_a = impairment_parameters{}.smoothness)
        .def("set_carrier_offset", &impairments::set_carrier_offset, "hz"_a,
             without_gil())
        .def("set_clock_offset", &impairments::set_clock_offset, "ppm"_a, without_gil());

    using p = impairment_parameters;
    py::class_<p>(module, "impairment_parameters")
        .def(py::init())
        .def_readwrite("clock_offset", &p::clock_offset)
        .def_readwrite("carrier_offset", &p::carrier_offset)
        .def_readwrite("linewidth", &p::linewidth)
        .def_readwrite("gains", &p::gains)
        .def_readwrite("phases", &p::phases)
        .def_readwrite("iq_gain", &p::iq_gain)
        .def_readwrite("iq_phase", &p::iq_phase)
        .def_readwrite("dc", &p::dc)
        .def_readwrite("bits", &p::bits)
        .def_readwrite("loss_interval", &p::loss_interval)
        .def_readwrite("loss_length", &p::loss_length)
        .def_readwrite("saturation", &p::saturation)
        .def_readwrite("smoothness", &p::smoothness);
}

} // namespace

detector_options stream_options()
{
    detector_options options;
    options.soft = true;
    options.node_budget = stream_node_budget;
    return options;
}

detector_chain stream_chain(const py::object& detector, const detector_options& options)
{
    return py::module_::import("gnuradio.ulbc.chains")
        .attr("chain_for")(detector, options)
        .cast<detector_chain>();
}

std::vector<std::uint8_t> bytes_of(const py::buffer& pdu)
{
    const std::string bytes =
        py::bytes(py::module_::import("builtins").attr("bytes")(pdu));
    return {bytes.begin(), bytes.end()};
}

void bind_radio_blocks(py::module_& module)
{
    bind_transmitter(module);
    bind_receiver(module);
    bind_interferer(module);
    bind_impairments(module);
    module.def("search_headers", &headers_in);
    block_class<synchroniser>(module, "synchroniser",
                              "Streams with bursts in, the grids of their subframes out.")
        .def(py::init(&synchroniser::make), "link"_a)
        .def("bursts", &synchroniser::bursts)
        .def("skipped", &synchroniser::skipped);
    block_class<pdu_assembler>(module, "pdu_assembler",
                               "The decoded packets of bursts in, PDUs out.")
        .def(py::init(&pdu_assembler::make), "link"_a)
        .def("failures", &pdu_assembler::failures);
}

} // namespace gr::ulbc::python
