// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

// The exciser's loops, with the radix-2 steps at both ends of its transforms. A frame has
// 2 * `half` samples, and twiddle i is exp(-j pi i / half).
namespace gr::ulbc {

//! Applies a window whose halves add up to one, and writes the inputs of the even and the
//! odd bins' transforms, one after the other. Returns the windowed frame's energy.
float split_frame(const cfloat* frame,
                  const float* window,
                  const cfloat* twiddles,
                  int half,
                  cfloat* out);

//! Joins the inverse transforms of the even and the odd bins to a frame. Its first half
//! and `overlap` are subtracted from the samples, and its second half replaces `overlap`.
void subtract_frame(const cfloat* halves,
                    const cfloat* twiddles,
                    int half,
                    cfloat* overlap,
                    cfloat* samples);

//! out[i] = the sum of nine powers from i on. The count is a multiple of 16.
void sum_nine(const float* powers, int count, float* out);

//! The first of the powers that is above the limit, or `count`.
int find_above(const float* powers, int count, float limit);

} // namespace gr::ulbc
