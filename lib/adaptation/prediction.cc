// SPDX-License-Identifier: GPL-3.0-or-later
#include "adaptation/prediction.h"

#include "adaptation/calibration.h"
#include "adaptation/mutual_information.h"

#include <cmath>
#include <numeric>

namespace gr::ulbc {
namespace {

//! A packet's threshold varies with the luck of its noise. The variance, in dB squared,
//! is this over the symbols that its bits would fill.
constexpr double luck = 25;
//! From zero forcing to joint detection. Over 99% of the calibration's drops lie under
//! the first. By the second the channel lacks the rank, and the gain over MMSE is not
//! counted on.
constexpr double calibrated_db = 22;
constexpr double deficient_db = 30;
constexpr int rates = names<code_rate>::list.size();
static_assert(std::size(calibration::table) == receiver_kinds * modulations * rates);

} // namespace

// The terms are those of scripts/calibrate.py.
double margin_of(const receiver_likeness& receiver,
                 const transmission& sent,
                 const effective_snrs& snrs,
                 double search_gain)
{
    const calibration::row& fit =
        calibration::table[(static_cast<int>(receiver.kind) * modulations +
                            static_cast<int>(sent.modulation)) *
                               rates +
                           static_cast<int>(sent.rate)];
    const auto [zf, mmse, cancelled, joint] = snrs;
    const double gap = std::max(joint - mmse, 0.0F);
    const std::array<double, 6> terms{zf - mmse,
                                      cancelled - mmse,
                                      std::min(gap, 2.0),
                                      std::clamp(gap - 2, 0.0, 4.0),
                                      std::max(gap - 6, 0.0),
                                      search_gain};
    const double trust = std::clamp(
        (deficient_db - (joint - zf)) / (deficient_db - calibrated_db), 0.0, 1.0);
    const double snr = mmse + fit.weights[0] * terms[0] +
                       trust * std::inner_product(terms.begin() + 1, terms.end(),
                                                  fit.weights.begin() + 1, 0.0);
    const double variance = fit.variance + fit.variance_per_gap * gap +
                            luck * bits_per_symbol(sent.modulation) / sent.packet_bits;
    // A better detector has nothing to gain where the streams do not interfere.
    const double own_gain = std::min(receiver.gain_db, trust * gap / 2);
    return (snr + own_gain - fit.threshold) / std::sqrt(variance);
}

} // namespace gr::ulbc
