// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * QRD-M, also called K-best: a breadth-first search that keeps the best M branches of
 * each level. Its work is fixed. The variants prune further.
 *
 * qrdm           K.-J. Kim and R. Iltis, IEEE Trans. Commun., May 2002, after the
 * M-algorithm of J. Anderson and S. Mohan, IEEE Trans. Commun., Feb. 1984. qrdm-adaptive
 * H. Kawai, K. Higuchi, N. Maeda and M. Sawahashi, IEEE J. Sel. Areas Commun., June 2006:
 * a threshold of X noise variances beyond each level's best metric. qrdm-feedback  K.
 * Jeon, H. Kim and H. Park, Asilomar 2006: each level's best branch is completed by
 * decision feedback, and gives the threshold. ml             Maximum likelihood: the same
 * search with every branch kept.
 *
 * The variants follow their description in Mohaisen and Chang's paper.
 */
#include "detection/tree/tree_detector.h"

namespace gr::ulbc::detection {
namespace {

class qrdm_detector : public tree_detector
{
public:
    qrdm_detector(const detector_shape& shape,
                  const detector_options& options,
                  pruning rule,
                  const traits& needs = {})
        : tree_detector(shape, options, needs), d_rule(rule)
    {
    }

private:
    void search(int lane) override { search_breadth_first(lane, d_rule); }

    const pruning d_rule;
};

} // namespace

detector_pointer make_qrdm(const detector_shape& shape, const detector_options& options)
{
    traits needs;
    needs.takes_priors = true;
    return std::make_unique<qrdm_detector>(shape, options, pruning::nothing_more, needs);
}

detector_pointer make_qrdm_adaptive(const detector_shape& shape,
                                    const detector_options& options)
{
    traits needs;
    needs.uses_noise_variance = true;
    return std::make_unique<qrdm_detector>(shape, options, pruning::noise_threshold,
                                           needs);
}

detector_pointer make_qrdm_feedback(const detector_shape& shape,
                                    const detector_options& options)
{
    return std::make_unique<qrdm_detector>(shape, options, pruning::decision_feedback);
}

detector_pointer make_ml(const detector_shape& shape, const detector_options& options)
{
    traits needs;
    needs.exact_llrs = needs.keeps_every_branch = needs.takes_priors = true;
    return std::make_unique<qrdm_detector>(shape, options, pruning::nothing_more, needs);
}

} // namespace gr::ulbc::detection
