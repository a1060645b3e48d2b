// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/channel_model.h>
#include <gnuradio/ulbc/link_simulator.h>
#include <gnuradio/ulbc/mac_options.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

namespace py = pybind11;

namespace gr::ulbc::python {

template <class T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

using without_gil = py::call_guard<py::gil_scoped_release>;

//! Python spells a choice as a string. A wrong one is a ValueError
//! that lists the choices.
template <class Enum>
struct choice_caster {
    PYBIND11_TYPE_CASTER(Enum, py::detail::const_name("str"));

    bool load(py::handle source, bool)
    {
        value = parse<Enum>(py::str(source));
        return true;
    }

    static py::handle cast(Enum choice, py::return_value_policy, py::handle)
    {
        return py::str(name_of(choice)).release();
    }
};

//! `m` as Python gives it: None, a number or a list.
using survivors_argument = std::optional<std::variant<int, std::vector<int>>>;
std::vector<int> survivors_from(const survivors_argument& m);

//! The detectors of a receiver block: soft, with a node budget that suits a stream.
constexpr int stream_node_budget = 20000;
detector_options stream_options();
detector_chain stream_chain(const py::object& detector,
                            const detector_options& options = stream_options());

std::vector<std::uint8_t> bytes_of(const py::buffer& pdu);

void bind_adaptation(py::module_& module);
void bind_arrays(py::module_& module);
void bind_configuration(py::module_& module);
void bind_python_detector(py::module_& module);
void bind_stage_blocks(py::module_& module);
void bind_radio_blocks(py::module_& module);
void bind_timing(py::module_& module);
void bind_two_way(py::module_& module);

} // namespace gr::ulbc::python

namespace pybind11::detail {

#define ULBC_CHOICE(Enum)                                                                \
    template <>                                                                          \
    struct type_caster<gr::ulbc::Enum>                                                   \
        : gr::ulbc::python::choice_caster<gr::ulbc::Enum> {                              \
    }

ULBC_CHOICE(channel_kind);
ULBC_CHOICE(code_rate);
ULBC_CHOICE(detector_algorithm);
ULBC_CHOICE(duplex_kind);
ULBC_CHOICE(element_kind);
ULBC_CHOICE(estimator_kind);
ULBC_CHOICE(interleaver_kind);
ULBC_CHOICE(polarisation_kind);
ULBC_CHOICE(precoding_kind);
ULBC_CHOICE(qam_order);
ULBC_CHOICE(qr_ordering);
ULBC_CHOICE(simulation_domain);

#undef ULBC_CHOICE

} // namespace pybind11::detail
