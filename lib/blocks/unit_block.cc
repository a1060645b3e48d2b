// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/unit_block.h"

#include <algorithm>

namespace gr::ulbc {

unit_block::unit_block(int in_items, int out_items, cut_unit at_end)
    : d_in_items(in_items), d_out_items(out_items), d_at_end(at_end)
{
    // GNU Radio sizes the buffers on both sides from these two.
    set_output_multiple(out_items);
    set_relative_rate(out_items, in_items);
    set_tag_propagation_policy(TPP_DONT);
}

void unit_block::set_side_output(int port, int items)
{
    d_side_port = port;
    d_side_items = items;
}

// The scheduler offers all outputs the same room, so that must suit the longest unit.
bool unit_block::check_topology(int, int outputs)
{
    if (d_side_port >= 0) {
        const int longest = outputs > d_side_port ? d_side_items : d_out_items;
        set_output_multiple(longest);
        set_relative_rate(longest, d_in_items);
    }
    // A sink runs once its items times its rate reach 1, which rounding can deny a whole
    // unit.
    if (d_out_items == 1)
        set_relative_rate(1, std::max(d_in_items - (outputs == 0), 1));
    lift_output_limits(*this, outputs);
    return true;
}

bool unit_block::start()
{
    restore_inputs(*this);
    return true;
}

void unit_block::forecast(int, gr_vector_int& required)
{
    const int left = items_before_end(*this).value_or(d_in_items);
    std::fill(required.begin(), required.end(), std::clamp(left, 1, d_in_items));
}

int unit_block::process_at(int consumed,
                           int items,
                           int produced,
                           const gr_vector_const_void_star& in,
                           const gr_vector_void_star& out)
{
    d_in.resize(in.size());
    d_out.resize(out.size());
    for (int port = 0; port < static_cast<int>(in.size()); ++port)
        d_in[port] = static_cast<const char*>(in[port]) +
                     std::size_t(consumed) * input_signature()->sizeof_stream_item(port);
    for (int port = 0; port < static_cast<int>(out.size()); ++port)
        d_out[port] =
            static_cast<char*>(out[port]) +
            std::size_t(port == d_side_port ? consumed / d_in_items * d_side_items
                                            : produced) *
                output_signature()->sizeof_stream_item(port);

    const std::uint64_t offset = out.empty() ? 0 : nitems_written(0) + produced;
    get_tags_in_window(d_tags, 0, consumed, consumed + items);
    const int written = process({d_in, d_out, items, d_tags, offset});
    if (written > 0 && !out.empty())
        for (const tag_t& tag : d_tags)
            add_item_tag(0, offset, tag.key, tag.value, tag.srcid);
    return written;
}

int unit_block::general_work(int noutput_items,
                             gr_vector_int& ninput_items,
                             gr_vector_const_void_star& in,
                             gr_vector_void_star& out)
{
    const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
    const int units =
        std::min(available / d_in_items,
                 out.empty() ? available : noutput_items / output_multiple());
    int produced = 0;
    for (int i = 0; i < units; ++i)
        produced += process_at(i * d_in_items, d_in_items, produced, in, out);
    int consumed = units * d_in_items;

    if (available < d_in_items && items_before_end(*this) == available) {
        if (d_at_end == cut_unit::complete)
            produced = process_at(0, available, 0, in, out);
        else
            d_logger->warn("the stream ended after {} of the {} items that make a unit",
                           available, d_in_items);
        consumed = available;
    }
    consume_each(consumed);
    if (d_side_port < 0 || static_cast<int>(out.size()) <= d_side_port)
        return produced;
    for (int port = 0; port <= d_side_port; ++port)
        produce(port, port == d_side_port ? units * d_side_items : produced);
    return WORK_CALLED_PRODUCE;
}

} // namespace gr::ulbc
