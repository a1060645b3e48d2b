// SPDX-License-Identifier: GPL-3.0-or-later
// The MAC, and its simulation.
#include "block_class.h"

#include <gnuradio/ulbc/mac.h>
#include <gnuradio/ulbc/two_way_simulator.h>

namespace gr::ulbc::python {
namespace {

py::dict as_dict(const mac_stats& stats)
{
    py::dict all;
    stats.each(
        [&](const std::string& name, const auto& value) { all[name.c_str()] = value; });
    return all;
}

} // namespace

void bind_two_way(py::module_& module)
{
    using namespace py::literals;
    const mac_options defaults;
    block_class<mac>(
        module, "mac",
        "One station of a two-way link: PDUs arrive once, whole and in order.")
        .def(py::init([](const link_config& link, int station, duplex_kind duplex,
                         bool timed, precoding_kind precoding, const py::object& detector,
                         double lifetime, int transmissions, int network, bool codel) {
                 return mac::make(link,
                                  {station, duplex, precoding, stream_chain(detector),
                                   lifetime, transmissions, network, codel},
                                  timed);
             }),
             "link"_a, "station"_a, "duplex"_a = defaults.duplex, "timed"_a = false,
             "precoding"_a = defaults.precoding, "detector"_a = "iterative",
             "lifetime"_a = defaults.lifetime, "transmissions"_a = defaults.transmissions,
             "network"_a = defaults.network, "codel"_a = defaults.codel)
        .def(
            "send",
            [](mac& self, const py::buffer& pdu) {
                const std::vector<std::uint8_t> bytes = bytes_of(pdu);
                const py::gil_scoped_release release;
                self.send(bytes);
            },
            "pdu"_a, "Queue a PDU. It never waits.")
        .def("stats", [](const mac& self) {
            return as_dict([&] {
                const py::gil_scoped_release release;
                return self.stats();
            }());
        });

    using simulator = two_way_simulator;
    py::class_<simulator>(module, "two_way_simulator")
        .def(
            py::init([](const link_config& link, const channel_model& channel, double snr,
                        std::uint64_t seed, duplex_kind duplex, precoding_kind precoding,
                        const py::object& detector, int transmissions, double lifetime) {
                return std::make_unique<simulator>(link, channel, snr,
                                                   mac_options{0, duplex, precoding,
                                                               stream_chain(detector),
                                                               lifetime, transmissions},
                                                   seed);
            }),
            "link"_a, "channel"_a, "snr"_a, "seed"_a = 0, "duplex"_a = defaults.duplex,
            "precoding"_a = defaults.precoding, "detector"_a = "iterative",
            "transmissions"_a = defaults.transmissions, "lifetime"_a = defaults.lifetime)
        .def("set_snr", &simulator::set_snr, "snr"_a)
        .def("run", &simulator::run, "seconds"_a, without_gil())
        .def("time", &simulator::time)
        .def(
            "stats",
            [](const simulator& self, int station) {
                return as_dict(self.stats(station));
            },
            "station"_a)
        .def("counts", [](const simulator& self) {
            const delivery_counts c = self.counts();
            return py::dict("lost"_a = c.lost, "duplicated"_a = c.duplicated,
                            "reordered"_a = c.reordered, "wrong"_a = c.wrong);
        });
}

} // namespace gr::ulbc::python
