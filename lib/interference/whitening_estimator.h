// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/antenna_buffers.h"
#include "interference/noise_check.h"
#include "interference/symbol_whitener.h"

#include <map>

namespace gr::ulbc {

/*!
 * A channel estimator that, when asked to, also deals with noise that is not white:
 * unequal antenna gains, interference and phase noise. It then changes the data vectors
 * and their matrices alike, so that r = H x + v still holds, with white v. That is
 * interference rejection combining (IRC) for any detector.
 */
class whitening_estimator : public channel_source
{
public:
    //! \param negligible a disturbance of less than this share of the signal is left
    //! alone
    whitening_estimator(const link_config& link,
                        estimator_kind kind,
                        float negligible = 1e-3F);

    void update(const cfloat* const* grids);
    void fill(int first, int count, cfloat* h, float* noise) const override;
    //! After whiten(), its estimate is that of scaled and cleaned grids.
    const estimator& plain() const { return *d_estimator; }

    /*!
     * Looks at the noise of the subframe that update() was given, which is cheap. If it
     * is not white, changes `r` and what fill() gives, and returns true. `linear` leaves
     * no residual to look at, and never does. \param link in the subframe's MCS \param
     * grids as for update() \param r all its data vectors
     */
    bool whiten(const link_config& link, const cfloat* const* grids, cfloat* r);

private:
    struct deciders {
        explicit deciders(const link_config& link) : check(link), whitener(link) {}
        noise_check check;
        symbol_whitener whitener;
    };

    bool data_disagree(noise_check& check, const cfloat* r, float negligible);
    void level_antennas(const cfloat* const* grids, bool unequal);
    float pilot_turn() const;
    void align_pilot_symbols();
    void cancel(symbol_whitener& whitener, cfloat* r);

    const link_config d_link;
    const bool d_has_residuals;
    const float d_negligible;
    const std::unique_ptr<estimator> d_estimator;
    std::map<qam_order, deciders> d_deciders;
    std::optional<antenna_buffers> d_grids,
        d_scratch; // these three are made when first needed
    std::vector<cfloat> d_h;
    std::vector<float> d_noise;
    bool d_whitened = false;
};

} // namespace gr::ulbc
