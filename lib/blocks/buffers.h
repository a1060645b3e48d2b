// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

// Our blocks work on whole subframes, in place. These see to it that the buffers hold
// them.
namespace gr::ulbc {

/*!
 * For the start() of a block that has a history, or needs many items at once. unlock()
 * keeps a buffer at the size that suited its first readers. It also leaves out the zeros
 * that stand before a stream, so the first samples after it would be taken for history.
 * This mends both.
 */
void restore_inputs(gr::block& block);

//! For the check_topology() of a block with an output multiple. Raises a
//! max_output_buffer or max_noutput_items under which the block could never write.
void lift_output_limits(gr::block& block, int outputs);

} // namespace gr::ulbc
