// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/ulbc/impairment_parameters.h>

namespace gr::ulbc {

/*!
 * \brief What two real radios do to a signal, on a stream for each antenna. The chains
 * share one oscillator and one clock. The effects apply in the order of
 * impairment_parameters.
 */
class ULBC_API impairments : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<impairments>;

    //! \param parameters each with its unit in impairment_parameters.h
    static sptr make(const impairment_parameters& parameters);

    //! \param hz the carrier frequency offset (CFO)
    virtual void set_carrier_offset(double hz) = 0;
    //! \param ppm the sampling frequency offset (SFO)
    virtual void set_clock_offset(double ppm) = 0;
};

} // namespace gr::ulbc
