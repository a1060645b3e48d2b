// SPDX-License-Identifier: GPL-3.0-or-later
// What a MIMO detector is, whether it is ours or yours. apps/examples/outside/ adds one.
#pragma once

#include <gnuradio/ulbc/qam.h>
#include <gnuradio/ulbc/span.h>

#include <algorithm>
#include <functional>
#include <memory>

namespace gr::ulbc {

//! \brief The system r = H x + v that a detector is made for.
struct detector_shape {
    int tx; //!< transmit antennas, each with one spatial stream
    int rx; //!< receive antennas
    qam_order modulation;

    int bits_per_vector() const { return tx * bits_per_symbol(modulation); }
};

//! \brief Sums over the vectors that a detector has been given.
struct detector_counts {
    std::uint64_t vectors = 0;
    std::uint64_t nodes = 0;
    std::uint64_t nodes_max = 0;
    std::uint64_t erased = 0;
    std::uint64_t truncated = 0;

    double nodes_mean() const
    {
        return vectors ? static_cast<double>(nodes) / static_cast<double>(vectors) : 0;
    }

    detector_counts& operator+=(const detector_counts& other)
    {
        vectors += other.vectors;
        nodes += other.nodes;
        nodes_max = std::max(nodes_max, other.nodes_max);
        erased += other.erased;
        truncated += other.truncated;
        return *this;
    }
};

/*!
 * \brief A detector's input. Symbols have unit mean energy.
 *
 * An outside detector gets finite values alone, a matrix and a positive noise variance
 * for every vector, and no matrix that is all zeros. A built-in one also takes one
 * matrix, or one variance, for the whole batch.
 */
struct detector_batch {
    std::size_t count = 0; //!< vectors
    span<const cfloat> h;  //!< count x rx x tx, row by row
    span<const cfloat> r;  //!< count x rx
    span<const float>
        noise_variance; //!< count; of a complex sample, in the units of |r|^2
    //! count x tx x bits, or empty: a priori log-likelihood ratios, laid out as the
    //! output.
    span<const float> prior_llr;
    //! The same, or empty: the priors plus the detector's own last LLRs in 8 bits, which
    //! make better soft symbols. A receiver gives them whenever it gives priors.
    span<const float> posterior_llr = {};
};

//! \brief Where a detector's results go. It skips the views that are empty.
struct detector_results {
    //! count x tx x bits, stream by stream: extrinsic log-likelihood ratios (LLRs),
    //! ln P(1)/P(0) less the prior. An outside detector is always asked for them.
    span<float> llr;
    span<std::int32_t> nodes; //!< count: visited nodes. An outside detector's start as 0

    // For built-in detectors. For an outside one, they follow from the two above.
    span<cfloat> symbols;   //!< count x tx: hard decisions
    span<cfloat> estimates; //!< count x tx: a linear equalizer's output before slicing
    span<bool> truncated;   //!< count: whether a node budget ended the search
    detector_counts counts;
};

//! \brief A MIMO detector. One object serves one thread, so it may keep workspace.
class ULBC_API abstract_detector
{
public:
    virtual ~abstract_detector() = default;

    //! An exception ends the sweep or the stream with its message.
    virtual void detect(const detector_batch& batch, detector_results& results) = 0;

    virtual bool needs_noise_variance() const { return true; }
    //! Whether detect() uses detector_batch::prior_llr. If not, it never gets any.
    virtual bool takes_priors() const { return false; }
    //! Vectors that a receiver should collect for one call, where it has so many at hand.
    //! 0 gives a packet at a time, which stays in the cache.
    virtual std::size_t preferred_batch() const { return 0; }
};

//! \brief Makes an outside detector for each thread and modulation, on any thread.
class ULBC_API detector_factory
{
public:
    using sptr = std::shared_ptr<const detector_factory>;

    //! \param name what results and error messages call the detector
    explicit detector_factory(std::string name) : d_name(std::move(name)) {}
    virtual ~detector_factory() = default;

    const std::string& name() const { return d_name; }
    //! Throws if the detector cannot take this shape.
    virtual std::unique_ptr<abstract_detector>
    make(const detector_shape& shape) const = 0;
    //! Calls `wait`, which blocks until this factory's detectors have returned. A binding
    //! to another language releases its interpreter's lock here.
    virtual void wait_for_detectors(const std::function<void()>& wait) const { wait(); }

private:
    std::string d_name;
};

//! \brief The factory of a class whose constructor takes a detector_shape.
template <class Detector>
detector_factory::sptr factory_of(std::string name)
{
    struct factory : detector_factory {
        using detector_factory::detector_factory;
        std::unique_ptr<abstract_detector>
        make(const detector_shape& shape) const override
        {
            return std::make_unique<Detector>(shape);
        }
    };
    return std::make_shared<factory>(std::move(name));
}

/*!
 * \brief Finds a detector that a shared library exports with ULBC_EXPORT_DETECTOR.
 *
 * The library stays loaded. Throws std::invalid_argument if it or the name is not there.
 * \param path the library's file
 * \param name the macro's first argument
 */
ULBC_API detector_factory::sptr load_detector(const std::string& path,
                                              const std::string& name);

} // namespace gr::ulbc

//! Lets `gr_ulbc sim --detector LIBRARY.so:name` and the like find this class. The number
//! in the symbol changes with the layout of the types above.
#define ULBC_EXPORT_DETECTOR(name, Detector)                                             \
    extern "C" __attribute__((visibility("default"))) void ulbc_detector_1_##name(       \
        gr::ulbc::detector_factory::sptr* factory)                                       \
    {                                                                                    \
        *factory = gr::ulbc::factory_of<Detector>(#name);                                \
    }
