// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/abstract_detector.h>

#include <optional>

/*!
 * The table of built-in detectors: each one's enumerator, and the name that users give. A
 * file in lib/detection/ defines make_ENUMERATOR(). New rows go at the end.
 */
// clang-format off
#define ULBC_DETECTORS(ROW)                                                              \
    ROW(ulbc, "ulbc")                   /* Mohaisen and Chang, with a corrected step 1 */ \
    ROW(ulbc_paper, "ulbc-paper")       /* the same, as printed */                       \
    ROW(qrdm, "qrdm")                   /* K-best; Kim and Iltis 2002 */                 \
    ROW(sphere, "sphere")               /* Schnorr-Euchner; Agrell et al. 2002 */        \
    ROW(babai, "babai")                 /* successive cancellation; Babai 1986 */        \
    ROW(ml, "ml")                       /* maximum likelihood, by exhaustive search */   \
    ROW(zf, "zf")                       /* zero-forcing equalizer */                     \
    ROW(mmse, "mmse")                   /* linear MMSE equalizer */                      \
    ROW(qrdm_adaptive, "qrdm-adaptive") /* Kawai et al. 2006 */                          \
    ROW(qrdm_feedback, "qrdm-feedback") /* Jeon, Kim and Park 2006 */                    \
    ROW(mmse_pic, "mmse-pic")           /* soft parallel interference cancellation */    \
    ROW(ep, "ep")                       /* expectation propagation */                    \
    ROW(lord, "lord")                   /* layered search of fixed cost */
// clang-format on

namespace gr::ulbc {

#define ULBC_ENUMERATOR(enumerator, name) enumerator,
#define ULBC_NAME(enumerator, name) name,
enum class detector_algorithm { ULBC_DETECTORS(ULBC_ENUMERATOR) };
template <>
struct names<detector_algorithm> {
    static constexpr const char* what = "algorithm";
    static constexpr std::array list{ULBC_DETECTORS(ULBC_NAME)};
};
#undef ULBC_ENUMERATOR
#undef ULBC_NAME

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
    static constexpr int feedback_passes = 8;
    static constexpr int iterative_passes = 20;
    static constexpr int max_passes = 100;

    detector_algorithm algorithm = detector_algorithm::ulbc;
    //! Survivors: one number, or one for each of the 2 * tx levels, from the root.
    //! Empty takes the modulation's default. For `lord`: the most roots of a tree.
    std::vector<int> m;
    qr_ordering ordering = qr_ordering::sorted;
    bool soft = false;
    //! Unset: list_llr_clip for a list search and for `lord` where it is not exact, and
    //! none for the rest.
    std::optional<float> llr_clip;
    //! X of `qrdm-adaptive`, in noise variances.
    float threshold = 4;
    //! `sphere` gives up after this many nodes and returns the best that it has found.
    int node_budget = max_node_budget;
    //! An outside detector, in place of `algorithm`. Only `soft` and `llr_clip` apply to
    //! it.
    detector_factory::sptr factory = {};
    //! How often `ep` refits its priors and filters again.
    int ep_updates = 4;
    //! In a receiver: the most passes of this detector over a packet, each after the
    //! first with the decoder's output as its priors. Unset: feedback_passes for
    //! `mmse-pic` and for an outside detector that takes priors, if they are soft, and
    //! else 1. The sum over a chain bounds a packet's passes of every kind, unless all
    //! are unset and 1: then whitening and saturated LLRs may repeat a pass.
    std::optional<int> passes = {};
    //! In a receiver: its passes are left out where they promise nothing, and it may
    //! take those that the detectors before it leave. See iterative().
    bool adaptive = false;

    //! `passes`, or what stands for it, for a detector that does or does not take priors.
    int passes_with(bool takes_priors) const
    {
        const bool made_to_iterate = factory || algorithm == detector_algorithm::mmse_pic;
        return takes_priors && soft
                   ? passes.value_or(made_to_iterate ? feedback_passes : 1)
                   : 1;
    }
};

//! Detectors to try in turn on a packet, until its CRC holds.
using detector_chain = std::vector<detector_options>;

//! Soft `mmse`, and then soft `ulbc` with these options. Their `passes` bounds both
//! together, and 1 leaves `ulbc` alone.
ULBC_API detector_chain cascade(detector_options search = {});

/*!
 * \brief Iterative detection and decoding: `mmse`; `mmse-pic` and `ep` with the decoder's
 * feedback; `lord`, afresh and then with priors; soft `ulbc` as the last resort.
 *
 * Each next pass is chosen from the channel's conditioning and the decoder's progress.
 * \param search the options of `ulbc`, whose `llr_clip` is `lord`'s too. Its `passes`
 * bounds all passes over a packet together; unset, that is iterative_passes
 */
ULBC_API detector_chain iterative(const detector_options& search = {});

//! \param name "iterative", "cascade", an algorithm, or LIBRARY.so:NAME for
//! load_detector()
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
    //! A priori LLRs, laid out as detector_output::llr. Must be null unless
    //! takes_priors().
    const float* prior_llr = nullptr;
    //! With prior_llr, optionally: the decoder's a posteriori LLRs, which make better
    //! soft symbols for `mmse-pic` and a better start for `ep`.
    const float* posterior_llr = nullptr;
};

//! Where the results go. Null pointers are skipped.
struct detector_output {
    cfloat* symbols = nullptr; //!< tx for each vector, in the caller's antenna order
    //! tx * bits for each vector, stream by stream: ln P(1)/P(0) less the prior, or
    //! +-1 for the decisions if hard.
    float* llr = nullptr;
    std::int32_t* nodes = nullptr;
    bool* truncated = nullptr;   //!< whether the node budget ended the search
    cfloat* estimates = nullptr; //!< `zf` and `mmse` alone: the symbols before slicing
};

/*!
 * \brief Detects spatially multiplexed QAM symbols, with a built-in or an outside
 * detector.
 *
 * The scale of h and r does not matter. A singular or zero matrix, or zero noise, gives
 * valid symbols and finite LLRs. A vector whose input has a NaN, an infinity or a
 * negative variance is erased: its symbols, LLRs and nodes are zero.
 * One object serves one thread.
 */
class ULBC_API detector
{
public:
    /*!
     * \param tx transmit antennas, 1 to 8
     * \param rx receive antennas, tx to 128
     * \param modulation of every stream
     * \param options the algorithm and its settings
     */
    detector(int tx, int rx, qam_order modulation, const detector_options& options = {});
    detector(detector&&) noexcept;
    detector& operator=(detector&&) noexcept;
    ~detector();

    bool needs_noise_variance() const;
    bool takes_priors() const;
    //! As abstract_detector has it.
    std::size_t preferred_batch() const;
    //! The survivors kept at each level, from the root. Empty for an outside detector.
    const std::vector<int>& survivors() const;
    //! The nodes that `qrdm` visits with these survivors.
    int qrdm_nodes() const;

    detector_counts detect(const detector_input& input, const detector_output& output);

private:
    class impl;
    std::unique_ptr<impl> d_impl;
};

} // namespace gr::ulbc
