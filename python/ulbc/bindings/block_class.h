// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

#include <gnuradio/sync_block.h>

namespace gr::ulbc::python {

template <class Block>
auto block_class(py::module_& module, const char* name, const char* doc)
{
    if constexpr (std::is_base_of_v<gr::sync_block, Block>)
        return py::class_<Block, gr::sync_block, gr::block, gr::basic_block,
                          typename Block::sptr>(module, name, doc);
    else
        return py::class_<Block, gr::block, gr::basic_block, typename Block::sptr>(
            module, name, doc);
}

} // namespace gr::ulbc::python
