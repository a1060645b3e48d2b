// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tile.h"

#include <hwy/aligned_allocator.h>

#include <new>

namespace gr::ulbc::detection {

//! Memory for lists of branches. It is not cleared, so what no search reaches costs
//! nothing.
class workspace
{
public:
    workspace(int lists, int longest, int words)
        : d_capacity((longest / max_lanes + 3) * max_lanes),
          d_word_stride(lists * d_capacity + max_lanes),
          d_metrics(hwy::AllocateAligned<float>(lists * d_capacity)),
          d_words(hwy::AllocateAligned<std::uint32_t>(words * d_word_stride))
    {
        if (!d_metrics || !d_words)
            throw std::bad_alloc();
    }

    float* metrics(int list) const { return d_metrics.get() + list * d_capacity; }
    std::uint32_t* words(int list, int word) const
    {
        return d_words.get() + word * d_word_stride + list * d_capacity;
    }

private:
    std::size_t d_capacity;
    std::size_t d_word_stride;
    hwy::AlignedFreeUniquePtr<float[]> d_metrics;
    hwy::AlignedFreeUniquePtr<std::uint32_t[]> d_words;
};

} // namespace gr::ulbc::detection
