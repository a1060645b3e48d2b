// SPDX-License-Identifier: GPL-3.0-or-later
// Link adaptation, and what its calibration needs.
#include "bindings.h"

#include <gnuradio/ulbc/adapt.h>

namespace gr::ulbc::python {
namespace {

span<const cfloat> values_of(const array<cfloat>& h)
{
    return {h.data(), std::size_t(h.size())};
}

} // namespace

void bind_adaptation(py::module_& module)
{
    py::class_<link_choice>(module, "link_choice")
        .def_readonly("streams", &link_choice::streams)
        .def_readonly("modulation", &link_choice::modulation)
        .def_readonly("rate", &link_choice::rate)
        .def_readonly("precoder", &link_choice::precoder)
        .def_readonly("throughput", &link_choice::throughput)
        .def_readonly("per", &link_choice::per);
    py::class_<link_adapter>(module, "link_adapter")
        .def(py::init<const link_config&, const detector_chain&, precoding_kind>())
        .def("choose",
             [](const link_adapter& self, const array<cfloat>& h, double noise_variance) {
                 const py::gil_scoped_release release;
                 return self.choose(values_of(h), noise_variance);
             });
    module.def("port_matrix", [](int tx, const std::vector<cfloat>& precoder) {
        return port_matrix(precoder, tx);
    });
    module.def("search_gain", [](const array<cfloat>& h, qam_order modulation,
                                 double noise_variance) {
        return search_gain_of(values_of(h), static_cast<int>(h.shape(2)),
                              static_cast<int>(h.shape(1)), modulation, noise_variance);
    });
    module.def("effective_snrs", [](const array<cfloat>& h, double noise_variance) {
        return effective_snrs_of(values_of(h), static_cast<int>(h.shape(2)),
                                 static_cast<int>(h.shape(1)), noise_variance);
    });
}

} // namespace gr::ulbc::python
