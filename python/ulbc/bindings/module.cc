// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/ulbc/instruction_set.h>

namespace {

template <class... Enum>
py::dict choices()
{
    using gr::ulbc::names;
    py::dict all;
    ((all[names<Enum>::what] = py::tuple(py::cast(names<Enum>::list))), ...);
    return all;
}

} // namespace

PYBIND11_MODULE(ulbc_python, module)
{
    using namespace gr::ulbc;
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes

    module.attr("version") = ULBC_VERSION;
    module.attr("choices") =
        choices<channel_kind, code_rate, detector_algorithm, duplex_kind, element_kind,
                estimator_kind, interleaver_kind, polarisation_kind, precoding_kind,
                qam_order, qr_ordering, simulation_domain>();
    module.def("find_choice", &find_choice);
    module.def("instruction_set", &instruction_set, "The instruction set in use.");
    module.def("instruction_sets", &instruction_sets,
               "Those that this machine has, fastest first.");
    module.def("use_instruction_set", &use_instruction_set, py::arg("name"),
               "Switch the whole process to one of instruction_sets().");

    python::bind_configuration(module);
    python::bind_python_detector(module);
    python::bind_adaptation(module);
    python::bind_arrays(module);
    python::bind_stage_blocks(module);
    python::bind_radio_blocks(module);
    python::bind_timing(module);
    python::bind_two_way(module);
}
