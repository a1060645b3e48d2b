// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/synchroniser.h>

#include "blocks/streams.h"
#include "blocks/subframe_tags.h"
#include "burst/burst_synchroniser.h"

#include <atomic>

namespace gr::ulbc {
namespace {

class synchroniser_impl : public synchroniser
{
public:
    explicit synchroniser_impl(const link_config& link)
        : block("synchroniser", ports<cfloat>(link.rx()), ports<cfloat>(link.rx())),
          d_link(link), d_subframes(link), d_captured(link.sizes(), link.rx()),
          d_reader(link.sizes(), link.rx()),
          d_synchroniser(link, [this](const std::string& difference) {
              d_skipped += !difference.empty();
          })
    {
        set_history(d_synchroniser.history() + 1);
        set_output_multiple(link.sizes().grid_size());
        set_tag_propagation_policy(TPP_DONT);
    }

    std::uint64_t bursts() const override { return d_bursts; }
    std::uint64_t skipped() const override { return d_skipped; }

    bool check_topology(int, int outputs) override
    {
        lift_output_limits(*this, outputs);
        return true;
    }

    bool start() override
    {
        restore_inputs(*this);
        return true;
    }

    bool stop() override
    {
        d_synchroniser.restart();
        d_consumed = 0;
        return true;
    }

    // One item is left unconsumed, so that the scheduler calls once more when the stream
    // ends.
    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(),
                  d_synchroniser.history() + (items_before_end(*this) ? 1 : 2));
    }

    int general_work(int,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
        const bool ended = items_before_end(*this) == available;
        const antenna_ports<const cfloat> streams(in, d_link.rx(),
                                                  d_synchroniser.history());
        const sample_view view{streams.data(), d_consumed,
                               d_consumed + available - d_synchroniser.history()};
        const bool whole = d_synchroniser.wait_for_subframe(view, ended);
        const bool ready =
            whole && announce(d_synchroniser.read_subframe(view, d_captured));
        if (ready)
            d_reader.demodulate(d_captured,
                                antenna_ports<cfloat>(out, d_link.rx()).data());
        d_consumed =
            std::min(d_synchroniser.position(), view.end - (whole || !ended ? 1 : 0));
        consume_each(static_cast<int>(d_consumed - view.first));
        return ready ? output_multiple() : 0;
    }

private:
    //! Tags the subframe, if it is one for the stages that follow.
    bool announce(const burst_subframe& subframe)
    {
        const burst_header& header = subframe.burst->header;
        const bool usable =
            d_subframes.fit(*subframe.format) &&
            subframe.burst->extent.packets_in(0) <= d_link.packets_per_subframe();
        if (!usable && subframe.index == 0 && !std::exchange(d_has_warned, true))
            d_logger->warn("skipping a burst of format {} with {} streams of {} at rate "
                           "{}, in packets of {} bits: stage blocks need the Link to "
                           "have these, and the receiver block takes any",
                           header.sent.burst_format, header.sent.streams,
                           name_of(header.sent.modulation), name_of(header.sent.rate),
                           header.sent.packet_bits);
        (usable ? d_bursts : d_skipped) += subframe.index == 0;
        if (usable && subframe.index == 0)
            add_item_tag(0, nitems_written(0), key().burst,
                         d_form.fill({pmt::from_long(header.length),
                                      pmt::from_long(header.sequence),
                                      pmt::from_double(subframe.carrier_offset),
                                      pmt::from_long(subframe.burst->start),
                                      pmt::from_long(header.pdus),
                                      pmt::from_long(header.sent.packet_bits)}));
        if (const pmt::pmt_t unusual = d_subframes.value_for(subframe.format->sent());
            usable && unusual)
            add_item_tag(0, nitems_written(0), key().subframe, unusual);
        if (usable && subframe.packets() < d_link.packets_per_subframe())
            add_item_tag(0, nitems_written(0), key().packets,
                         pmt::from_long(subframe.packets()));
        return usable;
    }

    const link_config d_link;
    const dictionary_form d_form{"length", "sequence", "carrier_offset",
                                 "start",  "pdus",     "packet_bits"};
    const subframe_tags d_subframes;
    std::atomic<std::uint64_t> d_bursts{0}, d_skipped{0};
    bool d_has_warned = false;
    std::int64_t d_consumed = 0;
    captured_subframe d_captured;
    symbol_reader d_reader;
    burst_synchroniser d_synchroniser;
};

} // namespace

synchroniser::sptr synchroniser::make(const link_config& link)
{
    return gnuradio::make_block_sptr<synchroniser_impl>(link);
}

} // namespace gr::ulbc
