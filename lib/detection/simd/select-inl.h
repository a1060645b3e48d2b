// SPDX-License-Identifier: GPL-3.0-or-later
// Selection of the best M by a threshold. Included once for each instruction set.
#if defined(ULBC_DETECTION_SELECT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_SELECT_INL_H
#undef ULBC_DETECTION_SELECT_INL_H
#else
#define ULBC_DETECTION_SELECT_INL_H
#endif

#include "detection/simd/lanes-inl.h"

#include <cmath>

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

struct selection {
    float threshold;
    //! How many of the metrics that equal the threshold are chosen; 0 if all are.
    int room_for_ties;
};

//! Infinities fill the last vector.
HWY_INLINE int count_within(const float* metrics, std::ptrdiff_t size, float limit)
{
    const auto within = [&](std::ptrdiff_t i) HWY_ATTR {
        return CountTrue(d, Le(Load(d, metrics + i), Set(d, limit)));
    };
    std::size_t count = 0;
    std::ptrdiff_t i = 0;
    for (; i + 3 * lanes < size; i += 4 * lanes)
        count +=
            within(i) + within(i + lanes) + within(i + 2 * lanes) + within(i + 3 * lanes);
    for (; i < size; i += lanes)
        count += within(i);
    return static_cast<int>(count);
}

template <class To, class From>
HWY_INLINE To same_bits(From from)
{
    To to;
    hwy::CopySameSize(&from, &to);
    return to;
}

/*!
 * Finds a threshold that exactly m metrics are within, given a finite limit with more
 * `within`.
 *
 * No metric is negative, so its bits are nearly its logarithm. Until a guess has fallen
 * short, the number within a threshold is taken to grow as its power of 4/3. Then guesses
 * are interpolated, and halving bounds the rounds.
 */
HWY_INLINE selection
select_least(const float* metrics, std::ptrdiff_t size, int within, int m, float limit)
{
    const auto logarithm = [](int count) {
        return same_bits<int>(static_cast<float>(count));
    };
    int low = -1;
    int high = same_bits<int>(limit);
    int within_low = 0;
    int within_high = within;
    for (int round = 0; high - low > 1; ++round) {
        const auto share = [&] {
            return (static_cast<float>(m - within_low) + 0.5F) /
                   static_cast<float>(within_high - within_low + 1);
        };
        int guess =
            low < 0 ? high - (logarithm(within_high) - logarithm(m)) / 4 * 3
                    : low + static_cast<int>(static_cast<float>(high - low) * share());
        if (guess <= low || guess >= high || round > 12)
            guess = low + (high - low) / 2;
        within = count_within(metrics, size, same_bits<float>(guess));
        if (within == m)
            return {same_bits<float>(guess), 0};
        const bool below = within < m;
        low = below ? guess : low;
        high = below ? high : guess;
        within_low = below ? within : within_low;
        within_high = below ? within_high : within;
    }
    return {same_bits<float>(high), m - within_low};
}

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
