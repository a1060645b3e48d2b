// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/qam.h>

#include <algorithm>
#include <memory>
#include <optional>

namespace gr::ulbc {

enum class detector_algorithm {
    ulbc,
    ulbc_paper,
    qrdm,
    sphere,
    babai,
    ml,
    zf,
    mmse,
    qrdm_adaptive,
    qrdm_feedback,
};
template <>
struct names<detector_algorithm> {
    static constexpr const char* what = "algorithm";
    static constexpr std::array list{"ulbc",          "ulbc-paper",   "qrdm", "sphere",
                                     "babai",         "ml",           "zf",   "mmse",
                                     "qrdm-adaptive", "qrdm-feedback"};
};

enum class qr_ordering { sorted, unsorted, mmse };
template <>
struct names<qr_ordering> {
    static constexpr const char* what = "ordering";
    static constexpr std::array list{"sorted", "unsorted", "mmse"};
};

//! How to search. docs/detectors.md describes the algorithms.
struct detector_options {
    static constexpr int max_m = 65536;
    static constexpr int max_ml_bits = 20; //!< `ml` tries at most 2^20 points
    static constexpr int max_node_budget = 100'000'000;
    static constexpr float list_llr_clip = 6;

    detector_algorithm algorithm = detector_algorithm::ulbc;
    //! Survivors: one number, or one for each of the 2 * tx levels, from the root.
    //! Empty takes the modulation's default.
    std::vector<int> m;
    qr_ordering ordering = qr_ordering::sorted;
    bool soft = false;
    //! Unset: none for `ml`, `sphere`, `zf` and `mmse`, and list_llr_clip for the rest.
    std::optional<float> llr_clip;
    //! X of `qrdm-adaptive`, in noise variances.
    float threshold = 4;
    //! `sphere` gives up after this many nodes and returns the best that it has found.
    int node_budget = max_node_budget;
};

//! Detectors to try in turn on a packet, until its CRC holds.
using detector_chain = std::vector<detector_options>;

//! Soft `mmse`, and then soft `ulbc` with these options.
ULBC_API detector_chain cascade(detector_options search = {});

//! "cascade", or the name of an algorithm to use alone.
ULBC_API detector_chain chain_named(const std::string& name, detector_options options);

//! A batch of vectors r = H x + v.
struct detector_input {
    std::size_t count = 0;
    const cfloat* h = nullptr; //!< count matrices of rx rows and tx columns, row by row
    const cfloat* r = nullptr; //!< count vectors of rx values
    //! Complex noise variance of each vector. May be null unless needs_noise_variance().
    const float* noise_variance = nullptr;
    bool shared_h = false;     //!< one matrix serves all vectors
    bool shared_noise = false; //!< one variance serves all vectors
};

//! Where the results go. Null pointers are skipped.
struct detector_output {
    cfloat* symbols = nullptr; //!< tx for each vector, in the caller's antenna order
    //! tx * bits for each vector, stream by stream: ln P(1)/P(0), or +-1 if hard.
    float* llr = nullptr;
    std::int32_t* nodes = nullptr;
    bool* truncated = nullptr;   //!< whether the node budget ended the search
    cfloat* estimates = nullptr; //!< `zf` and `mmse` alone: the symbols before slicing
};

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
 * Detects spatially multiplexed QAM symbols.
 *
 * The scale of h and r does not matter. A singular or zero matrix, or zero noise, gives
 * valid symbols and finite LLRs. A vector whose input has a NaN, an infinity or a
 * negative variance is erased: its symbols, LLRs and nodes are zero.
 * One object serves one thread.
 */
class ULBC_API detector
{
public:
    detector(int tx, int rx, qam_order modulation, const detector_options& options = {});
    detector(detector&&) noexcept;
    detector& operator=(detector&&) noexcept;
    ~detector();

    bool needs_noise_variance() const;
    //! The survivors kept at each level, from the root.
    const std::vector<int>& survivors() const;
    //! The nodes that `qrdm` visits with these survivors.
    int qrdm_nodes() const;

    detector_counts detect(const detector_input& input, const detector_output& output);

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::ulbc
