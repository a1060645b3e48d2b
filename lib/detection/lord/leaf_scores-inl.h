// SPDX-License-Identifier: GPL-3.0-or-later
// From the leaves of `lord` to LLRs. Included once for each instruction set.
#if defined(ULBC_DETECTION_LEAF_SCORES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_LEAF_SCORES_INL_H
#undef ULBC_DETECTION_LEAF_SCORES_INL_H
#else
#define ULBC_DETECTION_LEAF_SCORES_INL_H
#endif

#include "common/unroll.h"
#include "detection/simd/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

/*!
 * A leaf's score is its metric with the bits inverted: a positive float that falls as the
 * metric grows. The lowest bits hold the leaf's number, so that no two leaves tie.
 */
class scoring
{
public:
    explicit scoring(int leaves)
    {
        for (int numbers = 1; numbers < leaves; numbers *= 2)
            d_kept -= numbers;
    }

    HWY_INLINE vec score(vec metric, word_vec leaf) const
    {
        return BitCast(d, Or(AndNot(BitCast(du, metric), Set(du, d_kept)), leaf));
    }
    HWY_INLINE vec metric(vec score) const
    {
        return BitCast(d, AndNot(BitCast(du, score), Set(du, d_kept)));
    }
    //! The score of no leaf.
    HWY_INLINE vec none() const { return score(Set(d, 1e37F), Zero(du)); }

private:
    std::uint32_t d_kept = 0x7FFFFFFF;
};

//! The best score for each value of each bit of an axis. A score takes the sign that goes
//! with the leaf's bit, so a maximum and a minimum find both without a comparison.
template <int AxisBits>
class axis_hypotheses
{
public:
    HWY_INLINE void clear(const scoring& scores)
    {
        FOR_EACH (bit, AxisBits) {
            d_zero[bit] = scores.none();
            d_one[bit] = Neg(scores.none());
        }
    }

    //! \param estimate gives for each leaf any value whose nearest amplitude is the
    //! leaf's
    template <class Estimate>
    HWY_INLINE void take(int leaves, const vec* scores, Estimate estimate)
    {
        vec zero[AxisBits];
        vec one[AxisBits];
        FOR_EACH (bit, AxisBits) {
            zero[bit] = d_zero[bit];
            one[bit] = d_one[bit];
        }
        for (int leaf = 0; leaf < leaves; ++leaf) {
            vec t = estimate(leaf); // as in demap_axis()
            FOR_EACH (bit, AxisBits) {
                const vec signed_score = CopySignToAbs(scores[leaf], t);
                zero[bit] = Max(zero[bit], signed_score);
                one[bit] = Min(one[bit], signed_score);
                t = bit + 2 == AxisBits
                        ? NegMulAdd(t, t, Set(d, 1))
                        : Sub(Set(d, (1 << (AxisBits - bit)) / 4.0F), Abs(t));
            }
        }
        FOR_EACH (bit, AxisBits) {
            d_zero[bit] = zero[bit];
            d_one[bit] = one[bit];
        }
    }

    //! Bit b goes to llr[2 * b].
    HWY_INLINE void write(const scoring& scores, vec precision, vec* llr) const
    {
        FOR_EACH (bit, AxisBits) {
            const vec gap = Sub(scores.metric(d_zero[bit]), scores.metric(d_one[bit]));
            llr[2 * bit] =
                CopySign(Mul(gap, precision), Neg(Add(d_zero[bit], d_one[bit])));
        }
    }

private:
    vec d_zero[AxisBits], d_one[AxisBits];
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
