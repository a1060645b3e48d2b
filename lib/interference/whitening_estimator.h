// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common/antenna_buffers.h"
#include "estimation/stored_channel.h"
#include "interference/noise_check.h"
#include "interference/symbol_whitener.h"
#include "link/received_subframe.h"
#include "link/subframe_format.h"

namespace gr::ulbc {

//! What the CRCs say of a subframe's packets.
enum class crc_verdict {
    unknown, //!< none has been checked: a stage block, or a receiver with no pass to
             //!< spare
    passed,  //!< all hold
    failed,  //!< one or more do not
};

/*!
 * The whitening policy of the receiver, the sweeps and the stage blocks: the share of the
 * signal below which a disturbance is left alone, or none if the noise is not looked at.
 *
 * A subframe that has decoded pays nothing. Without a verdict, the threshold lets the
 * interference between the subcarriers of a moving channel pass: 1.2e-3 at the paper's
 * 120 km/h. After a failure it is as low as 256-QAM needs.
 */
constexpr std::optional<float> whitening_threshold(crc_verdict verdict)
{
    if (verdict == crc_verdict::passed)
        return {};
    return verdict == crc_verdict::failed ? 1e-3F : 5e-3F;
}

/*!
 * A channel estimator that also deals with noise that is not white: unequal antenna
 * gains, interference and phase noise. It then gives other data vectors and matrices, for
 * which r = H x + v holds with white v. That is interference rejection combining (IRC)
 * for any detector.
 */
class whitening_estimator
{
public:
    whitening_estimator(const link_config& link,
                        estimator_kind kind,
                        subframe_length length = {});

    //! Starts a subframe. Its grids are never changed, and must last while it is in use.
    void update(const cfloat* const* grids);
    //! Of the channel from all the ports.
    const estimator& plain() const { return *d_plain; }
    //! With the channel from the format's streams. It lasts until another's is asked for.
    received_subframe as_received(const subframe_format& format);

    struct outcome {
        std::optional<received_subframe> whitened; //!< empty if it is left alone
        std::uint64_t nodes = 0; //!< that the hard decisions on the way have visited
    };

    //! The result lasts until the next call. Asking the same again costs nothing, so a
    //! sweep's receivers share the work. `linear` leaves no residual on the pilots, and
    //! so never whitens.
    const outcome& whiten(const subframe_format& format, crc_verdict verdict);

private:
    struct hard_detectors {
        hard_detectors(const frame& layout, const detector_shape& shape)
            : check(layout, shape), whitener(layout, shape)
        {
        }
        noise_check check;
        symbol_whitener whitener;
    };

    //! Most subframes never need these.
    struct workspace {
        workspace(const frame& layout, int rx);
        std::unique_ptr<estimator> again; //!< on the changed grids
        antenna_buffers grids, scratch;
        std::optional<stored_channel> channel;
        channel_estimate of_streams;
        std::vector<cfloat> r;
    };

    received_subframe view(const cfloat* const* grids,
                           const channel_source& channel) const
    {
        return {&d_frame, d_link.rx(), grids, &channel};
    }
    received_subframe estimated_again(const subframe_format& format);
    std::optional<received_subframe>
    examine(const subframe_format& format, hard_detectors& own, float threshold);
    bool is_disturbed(const noise_survey& survey,
                      const received_subframe& subframe,
                      noise_check& check);
    void whiten_whole_band(const noise_covariance& first);
    void scale_antennas(bool unequal, float threshold);
    void align_pilot_symbols(const channel_estimate& estimate);
    void cancel(const subframe_format& format, symbol_whitener& whitener);

    const link_config d_link;
    const frame& d_frame;
    const bool d_has_residuals;
    const std::unique_ptr<estimator> d_plain;
    const cfloat* const* d_received = nullptr;
    std::optional<channel_estimate> d_of_streams;
    std::optional<transmission> d_mapped_for;
    recent_cache<std::pair<int, qam_order>, hard_detectors> d_detectors{
        format_table::most_kept};
    std::vector<cfloat> d_h, d_r; // the vectors that noise_check looks at
    std::vector<float> d_noise;
    std::optional<workspace> d_work;
    std::optional<std::pair<transmission, crc_verdict>> d_asked;
    outcome d_outcome;
};

} // namespace gr::ulbc
