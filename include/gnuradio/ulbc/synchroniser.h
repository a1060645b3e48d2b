// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/link_config.h>

namespace gr::ulbc {

/*!
 * \brief Finds bursts in the antennas' streams, corrects their offsets, and gives the
 * grids of their subframes, as ofdm_demodulator does for a stream that is already in
 * step.
 *
 * A burst's first subframe has a "burst" tag with its header, and a subframe that is not
 * full a "packets" tag. One that is precoded, short or has shorter packets has a
 * "subframe" tag. The stages that follow are made for the link's burst format, streams,
 * modulation and rate, so other bursts are skipped, and counted.
 */
class ULBC_API synchroniser : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<synchroniser>;

    //! \param link the link's antennas, bandwidth and modulation and coding scheme (MCS)
    static sptr make(const link_config& link);

    virtual std::uint64_t bursts() const = 0;
    virtual std::uint64_t skipped() const = 0;
};

} // namespace gr::ulbc
