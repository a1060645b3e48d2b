// SPDX-License-Identifier: GPL-3.0-or-later
// The clocks of `gr_ulbc bench`, and the one that ends a command.
#include "bindings.h"
#include "watchdog.h"

#include <gnuradio/ulbc/fft_clock.h>
#include <gnuradio/ulbc/link_timing.h>

namespace gr::ulbc::python {

void bind_timing(py::module_& module)
{
    py::class_<watchdog>(module, "watchdog")
        .def(py::init<int, std::set<int>, double, std::string>())
        .def("set_temporary", &watchdog::set_temporary);
    py::class_<fft_clock>(module, "fft_clock")
        .def(py::init<int>())
        .def("seconds", &fft_clock::seconds);
    module.def(
        "time_stages",
        [](const link_config& link, double snr_db, int turns) {
            std::vector<std::tuple<std::string, double, double>> rows;
            for (const stage_time& stage : time_stages(link, snr_db, turns))
                rows.emplace_back(stage.name, stage.seconds, stage.ffts);
            return rows;
        },
        without_gil());
    module.def("time_latency", [](const link_config& link, const array<cfloat>& streams,
                                  int repeats, double pace) {
        if (streams.ndim() != 2 || streams.shape(0) != link.rx())
            throw std::invalid_argument("streams must have the shape (rx, samples)");
        std::vector<const cfloat*> rows(link.rx());
        for (int antenna = 0; antenna < link.rx(); ++antenna)
            rows[antenna] = streams.data(antenna);
        const std::int64_t length = streams.shape(1);
        const py::gil_scoped_release release;
        return time_latency(link, rows.data(), length, repeats, pace);
    });
}

} // namespace gr::ulbc::python
