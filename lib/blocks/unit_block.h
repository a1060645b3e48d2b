// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/streams.h"

namespace gr::ulbc {

/*!
 * A block that turns a fixed number of input items, a unit, into a fixed number of output
 * items: a packet or a subframe at a time. It asks for buffers that hold its units, and
 * moves the tags of its first input to the start of the unit on its first output.
 */
class unit_block : virtual public gr::block
{
public:
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override;

    bool check_topology(int inputs, int outputs) override;
    bool start() override;

protected:
    //! What to do with a unit that the end of the stream cuts short.
    enum class cut_unit { warn, complete };

    struct unit {
        const gr_vector_const_void_star& in;
        const gr_vector_void_star& out;
        int items; //!< on each input; less than a whole unit only with cut_unit::complete
        const std::vector<tag_t>& tags;
        std::uint64_t output_offset;

        template <class T>
        const T* input(int port = 0) const
        {
            return static_cast<const T*>(in[port]);
        }
        template <class T>
        T* output(int port = 0) const
        {
            return static_cast<T*>(out[port]);
        }
    };

    unit_block(int in_items, int out_items, cut_unit at_end = cut_unit::warn);

    //! Gives the last output, which is optional, this many items for each unit instead.
    //! They must be more than the others get.
    void set_side_output(int port, int items);

    //! Returns how many items it wrote to each output, a unit's at most.
    virtual int process(const unit& work) = 0;

private:
    int process_at(int consumed,
                   int items,
                   int produced,
                   const gr_vector_const_void_star& in,
                   const gr_vector_void_star& out);

    const int d_in_items;
    const int d_out_items;
    const cut_unit d_at_end;
    int d_side_port = -1;
    int d_side_items = 0;
    gr_vector_const_void_star d_in;
    gr_vector_void_star d_out;
    std::vector<tag_t> d_tags;
};

} // namespace gr::ulbc
