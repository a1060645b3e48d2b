// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detection/tree/list_search.h"
#include "detection/tree/search_pool.h"

/*
 * Hard ULBC for the vectors of a batch whose Babai points are not proven. Most of their
 * trees have two or three branches a level, so as many vectors as there are lanes share
 * one list. A vector whose branches outgrow M, or can fill the lanes by themselves, goes
 * on alone in search_list(). No result depends on which vectors share a list.
 *
 * A wrong Babai point is nearly always wrong in the first stream, and its radius then
 * prunes little. So the promising branches of that stream are completed to points, where
 * the nodes that the last stream saves can pay for it.
 */
namespace gr::ulbc::detection {

//! Empties the pool, and replaces what `found` has for its vectors. `alone` is
//! the workspace of search_list().
void search_pooled(search_pool& pool, const workspace& alone, findings& found);

} // namespace gr::ulbc::detection
