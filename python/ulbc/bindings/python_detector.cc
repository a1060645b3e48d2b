// SPDX-License-Identifier: GPL-3.0-or-later
// A Python function as a detector, called from threads that do not hold the GIL.
#include "bindings.h"

#include <atomic>
#include <mutex>
#include <shared_mutex>

namespace gr::ulbc::python {
namespace {

/*!
 * Python kills a thread that asks for the GIL while the interpreter shuts down. So
 * threads hold this gate while they call Python, and an exit handler closes it once they
 * have left.
 */
class interpreter_gate
{
public:
    static interpreter_gate& instance()
    {
        static auto* const gate = new interpreter_gate; // threads may outlive statics
        return *gate;
    }

    //! Calls `work` with the GIL held, unless the interpreter is shutting down.
    template <class Work>
    bool call(Work work)
    {
        if (d_closed)
            return false;
        const std::shared_lock inside(d_mutex);
        if (d_closed)
            return false;
        const py::gil_scoped_acquire gil;
        work();
        return true;
    }

    void close()
    {
        d_closed = true;
        const py::gil_scoped_release release;
        const std::unique_lock all_have_left(d_mutex);
    }

private:
    std::shared_mutex d_mutex;
    std::atomic<bool> d_closed{false};
};

//! Its last owner may be any thread.
using shared_function = std::shared_ptr<const py::function>;

//! What the function is to be given.
struct call_needs {
    bool priors;
    bool single_packets;
};

class python_detector : public abstract_detector
{
public:
    python_detector(shared_function function,
                    call_needs needs,
                    const detector_shape& shape)
        : d_function(std::move(function)), d_needs(needs), d_shape(shape)
    {
    }

    bool takes_priors() const override { return d_needs.priors; }
    std::size_t preferred_batch() const override
    {
        return d_needs.single_packets ? 0 : 16384;
    }

    void detect(const detector_batch& batch, detector_results& results) override
    {
        if (!interpreter_gate::instance().call([&] { call(batch, results); }))
            throw std::runtime_error("Python is shutting down");
    }

private:
    //! The arrays are copies, so the function may change or keep them.
    void call(const detector_batch& batch, detector_results& results) const
    try {
        const auto count = static_cast<py::ssize_t>(batch.count);
        const py::ssize_t rx = d_shape.rx;
        const py::ssize_t bits = d_shape.bits_per_vector();
        const auto rows = [&](span<const float> llr) -> py::object {
            if (llr.empty())
                return py::none();
            return array<float>({count, bits}, llr.data());
        };
        const array<float> llr = (*d_function)(
            array<cfloat>({count, rx, py::ssize_t{d_shape.tx}}, batch.h.data()),
            array<cfloat>({count, rx}, batch.r.data()),
            array<float>(count, batch.noise_variance.data()), rows(batch.prior_llr),
            rows(batch.posterior_llr), d_shape.modulation);
        if (llr.size() != count * bits)
            throw std::invalid_argument("it returned the wrong number of LLRs");
        std::copy_n(llr.data(), llr.size(), results.llr.begin());
    } catch (const py::error_already_set& error) { // which must not outlive the GIL
        const std::string message = py::str(error.value());
        if (error.matches(PyExc_ValueError))
            throw std::invalid_argument(message);
        throw std::runtime_error(message);
    }

    const shared_function d_function;
    const call_needs d_needs;
    const detector_shape d_shape;
};

class python_factory : public detector_factory
{
public:
    python_factory(std::string name, py::function function, call_needs needs)
        : detector_factory(std::move(name)), d_needs(needs),
          d_function(new py::function(std::move(function)), [](const py::function* last) {
              interpreter_gate::instance().call([last] { delete last; });
          })
    {
    }

    std::unique_ptr<abstract_detector> make(const detector_shape& shape) const override
    {
        return std::make_unique<python_detector>(d_function, d_needs, shape);
    }

    void wait_for_detectors(const std::function<void()>& wait) const override
    {
        std::optional<py::gil_scoped_release> release;
        if (Py_IsInitialized() && PyGILState_Check())
            release.emplace();
        wait();
    }

private:
    const call_needs d_needs;
    const shared_function d_function;
};

} // namespace

void bind_python_detector(py::module_& module)
{
    module.def("with_function", [](detector_options options, std::string name,
                                   py::function function, bool takes_priors,
                                   bool single_packets) {
        options.factory =
            std::make_shared<python_factory>(std::move(name), std::move(function),
                                             call_needs{takes_priors, single_packets});
        return options;
    });
    py::module_::import("atexit").attr("register")(
        py::cpp_function([] { interpreter_gate::instance().close(); }));
}

} // namespace gr::ulbc::python
