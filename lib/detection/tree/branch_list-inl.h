// SPDX-License-Identifier: GPL-3.0-or-later
// The lists of the breadth-first searches. Included once for each instruction set.
#if defined(ULBC_DETECTION_BRANCH_LIST_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef ULBC_DETECTION_BRANCH_LIST_INL_H
#undef ULBC_DETECTION_BRANCH_LIST_INL_H
#else
#define ULBC_DETECTION_BRANCH_LIST_INL_H
#endif

#include "detection/simd/compress_table.h"
#include "detection/tree/tree-inl.h"
#include "detection/tree/workspace.h"

HWY_BEFORE_NAMESPACE();
namespace gr::ulbc::detection::HWY_NAMESPACE {

//! Moves the lanes that a mask keeps to the front. With 4 or 8 lanes the permutation
//! comes from a table; wider targets have an instruction for it.
template <class Tag, bool ByTable = hn::MaxLanes(Tag()) == 4 || hn::MaxLanes(Tag()) == 8>
class lane_packer
{
public:
    HWY_INLINE explicit lane_packer(hn::Mask<Tag> keep) : d_keep(keep) {}
    HWY_INLINE hn::Vec<Tag> operator()(hn::Vec<Tag> values) const
    {
        return Compress(values, d_keep);
    }

private:
    hn::Mask<Tag> d_keep;
};

template <class Tag>
class lane_packer<Tag, true>
{
public:
    HWY_INLINE explicit lane_packer(hn::Mask<Tag> keep)
    {
        std::uint8_t bits[8];
        StoreMaskBits(Tag(), keep, bits);
        const auto& order = compress_table<hn::MaxLanes(Tag())>[bits[0]];
        d_order = IndicesFromVec(Tag(), Load(di, order.data()));
    }
    HWY_INLINE hn::Vec<Tag> operator()(hn::Vec<Tag> values) const
    {
        return TableLookupLanes(values, d_order);
    }

private:
    decltype(IndicesFromVec(Tag(), Zero(di))) d_order;
};

//! A lane_packer for both metrics and paths.
class compressor
{
public:
    HWY_INLINE explicit compressor(hn::Mask<tag> keep) : d_keep(keep), d_pack(keep) {}
    HWY_INLINE vec operator()(vec values) const { return d_pack(values); }
    HWY_INLINE word_vec operator()(word_vec words) const
    {
        return BitCast(du, d_pack(BitCast(d, words)));
    }
    HWY_INLINE int kept() const { return static_cast<int>(CountTrue(d, d_keep)); }

private:
    hn::Mask<tag> d_keep;
    lane_packer<tag> d_pack;
};

/*!
 * The branches alive at one level, one to a lane. Dropping branches is a compress, and
 * nothing is ever sorted. A vector of infinite metrics follows the list's end.
 */
template <int Words>
struct branch_list {
    float* metrics;
    std::uint32_t* words[Words];
    std::ptrdiff_t size;

    HWY_INLINE branch_list(const workspace& memory,
                           int which,
                           std::ptrdiff_t size = 0,
                           std::ptrdiff_t start = 0)
        : metrics(memory.metrics(which) + start), size(size)
    {
        for (int w = 0; w < Words; ++w)
            words[w] = memory.words(which, w) + start;
    }

    HWY_INLINE void close() { StoreU(Inf(d), d, metrics + size); }

    HWY_INLINE branches<Words> load(std::ptrdiff_t at) const
    {
        branches<Words> b;
        b.metric = Load(d, metrics + at);
        for (int w = 0; w < Words; ++w)
            b.words[w] = Load(du, words[w] + at);
        return b;
    }

    HWY_INLINE void append(const branches<Words>& b, hn::Mask<tag> keep)
    {
        const compressor compress(keep);
        for (int w = 0; w < Words; ++w)
            StoreU(compress(b.words[w]), du, words[w] + size);
        StoreU(compress(b.metric), d, metrics + size);
        size += compress.kept();
    }

    //! Keeps the branches within limit(branches), which must be finite, and may change
    //! them.
    template <class Limit>
    HWY_INLINE void keep_within(Limit limit)
    {
        branch_list kept = *this; // a copy cannot alias the stores
        kept.size = 0;
        for (std::ptrdiff_t i = 0, end = size; i < end; i += lanes) {
            branches<Words> b = kept.load(i);
            const vec most = limit(b);
            kept.append(b, Le(b.metric, most));
        }
        kept.close();
        size = kept.size;
    }

    HWY_INLINE point at(std::ptrdiff_t i) const
    {
        path indices = words[0][i];
        if constexpr (Words > 1)
            indices |= path{words[1][i]} << 32;
        return {indices, metrics[i]};
    }

    //! Appends each parent's child of this index, if it is within the limit.
    template <class Shape>
    HWY_INLINE void append_child(const Shape& shape,
                                 int level,
                                 int index,
                                 const branches<Words>& parents,
                                 vec target,
                                 vec diagonal,
                                 vec ridge,
                                 vec limit,
                                 float prior_cost = 0)
    {
        const vec cost =
            child_cost(shape, target, diagonal, ridge, Set(d, shape.value(index)));
        const vec metric = Add(
            parents.metric, shape.with_priors() ? Add(cost, Set(d, prior_cost)) : cost);
        append(parents.extended(path(index) << (4 * level), metric), Le(metric, limit));
    }
};

} // namespace gr::ulbc::detection::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
