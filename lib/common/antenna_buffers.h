// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <volk/volk_alloc.hh>

#include <array>
#include <vector>

namespace gr::ulbc {

//! One array of samples for each antenna, in the form that the stages take.
class antenna_buffers
{
public:
    antenna_buffers(int antennas, std::size_t size) : d_samples(antennas * size)
    {
        for (int antenna = 0; antenna < antennas; ++antenna)
            d_starts.push_back(d_samples.data() + antenna * size);
    }
    antenna_buffers(antenna_buffers&&) = default;
    antenna_buffers& operator=(antenna_buffers&&) = default;

    cfloat* const* data() const { return d_starts.data(); }
    cfloat* operator[](int antenna) const { return d_starts[antenna]; }
    //! Where each array has this index.
    std::array<cfloat*, max_rx> from(std::ptrdiff_t index) const
    {
        std::array<cfloat*, max_rx> starts{};
        for (std::size_t antenna = 0; antenna < d_starts.size(); ++antenna)
            starts[antenna] = d_starts[antenna] + index;
        return starts;
    }

private:
    volk::vector<cfloat> d_samples;
    std::vector<cfloat*> d_starts;
};

} // namespace gr::ulbc
