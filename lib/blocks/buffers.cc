// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/buffers.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

namespace gr::ulbc {
namespace {

// A buffer is changed in place, because its writer and its other readers are starting in
// threads of their own, and so cannot be handed another. GNU Radio has what that takes
// only as protected members.
struct buffer_access : gr::buffer {
    static constexpr auto allocate = &buffer_access::allocate_buffer;
};
struct reader_access : gr::buffer_reader {
    static constexpr auto index = &reader_access::d_read_index;
};

//! Gives the buffer new memory, which is all zeros, if it is too small or lacks the zeros
//! before the stream. No block works before all have started, so nothing is lost.
void prepare(gr::buffer_reader& own, int least_items, int zeros)
{
    gr::buffer& buffer = *own.buffer();
    if (buffer.get_mapping_type() != buffer_mapping_type::double_mapped)
        return; // an accelerator's, whose memory is not ours to replace
    const gr::thread::scoped_lock lock(*buffer.mutex());
    const int size = static_cast<int>(buffer.bufsize());
    if (size >= least_items && own.items_available() >= zeros)
        return;
    std::vector<std::pair<gr::buffer_reader*, int>> histories;
    for (std::size_t i = 0; i < buffer.nreaders(); ++i) {
        gr::buffer_reader* reader = buffer.reader(i);
        histories.emplace_back(reader,
                               reader == &own ? zeros : reader->items_available());
    }
    if (!(buffer.*buffer_access::allocate)(std::max(size, least_items)))
        throw std::bad_alloc();
    for (const auto& [reader, items] : histories) // the stream begins at index 0
        reader->*reader_access::index = (buffer.bufsize() - items) % buffer.bufsize();
}

} // namespace

// The size is by GNU Radio's own rule: twice what one call needs.
void restore_inputs(gr::block& block)
{
    const int zeros = static_cast<int>(block.history()) - 1;
    const int call = static_cast<int>(block.output_multiple() / block.relative_rate());
    const block_detail_sptr detail = block.detail();
    for (int port = 0; detail && port < detail->ninputs(); ++port)
        prepare(*detail->input(port), 2 * (call + zeros), zeros);
}

// The scheduler offers a block half of its buffer at most.
void lift_output_limits(gr::block& block, int outputs)
{
    const int call = block.output_multiple();
    for (int port = 0; port < outputs; ++port)
        if (const long limit = block.max_output_buffer(port); limit > 0)
            block.set_max_output_buffer(port, std::max(limit, 2L * call));
    if (block.is_set_max_noutput_items())
        block.set_max_noutput_items(std::max(block.max_noutput_items(), call));
}

} // namespace gr::ulbc
