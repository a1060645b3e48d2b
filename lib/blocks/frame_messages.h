// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/link_config.h>

#include <boost/any.hpp>
#include <pmt/pmt.h>

#include <any>
#include <memory>

// What the ports "frames" carry: a frame of burst/mac_frame.h, which no other block need
// look into. From the receiver there also comes the device's time, as a number of
// seconds.
namespace gr::ulbc {

template <class Frame>
struct frame_message {
    //! Of the link, what the frame's sizes depend on.
    static auto shape_of(const link_config& link)
    {
        return std::array{link.tx(), link.rx(), link.sizes().fft_size,
                          link.pilot_spacing()};
    }

    std::array<int, 4> shape;
    std::shared_ptr<const Frame> frame;
};

template <class Frame>
pmt::pmt_t message_of(Frame frame, const link_config& link)
{
    return pmt::make_any(
        frame_message<Frame>{frame_message<Frame>::shape_of(link),
                             std::make_shared<const Frame>(std::move(frame))});
}

//! Null unless the message is such a frame, from a block with such a link.
template <class Frame>
std::shared_ptr<const Frame> frame_in(const pmt::pmt_t& message, const link_config& link)
{
    using boost::any_cast; // GNU Radio changed over within 3.10
    using std::any_cast;
    if (!pmt::is_any(message))
        return {};
    const auto held = pmt::any_ref(message);
    const auto* found = any_cast<frame_message<Frame>>(&held);
    return found && found->shape == found->shape_of(link) ? found->frame : nullptr;
}

} // namespace gr::ulbc
