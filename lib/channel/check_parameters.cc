// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/families.h"
#include "common/require.h"

#include <tuple>

namespace gr::ulbc {
namespace {

//! A number that is too small to be Hz is most likely GHz or MHz.
void check_carrier(double carrier)
{
    require(!(carrier > 0 && carrier < 1e5), "a carrier of ", carrier,
            " Hz is no radio frequency. It is given in Hz: for ", carrier,
            carrier < 100 ? " GHz" : " MHz", ", write ", carrier,
            carrier < 100 ? "e9" : "e6");
    require_range("carrier (Hz)", carrier, 1e5, 1e12);
}

//! One that is too large to be seconds is most likely nanoseconds or microseconds.
void check_delay(const char* name, double delay, double longest)
{
    require(!(delay > longest && delay < 1e6), name, " must be from 0 to ", longest,
            ", not ", delay, ": for ", delay, delay < 10 ? " us" : " ns", ", write ",
            delay, delay < 10 ? "e-6" : "e-9");
    require_range(name, delay, 0, longest);
}

void check_ranges(const channel_parameters& p)
{
    check_carrier(p.carrier);
    require_range("bs_spacing (wavelengths)", p.bs_spacing, 0, 1000);
    require_range("ms_spacing (wavelengths)", p.ms_spacing, 0, 1000);
    require_range("vertical_spacing (wavelengths)", p.vertical_spacing, 0, 1000);
    require_range("bs_orientation (degrees)", p.bs_orientation.value_or(0), -360, 360);
    require_range("ms_orientation (degrees)", p.ms_orientation.value_or(0), -360, 360);
    require_range("travel_direction (degrees)", p.travel_direction.value_or(0), -360,
                  360);
    check_delay("delay_spread (seconds)", p.delay_spread.value_or(0), 4e-5);
    for (const double delay : p.delays)
        check_delay("a delay (seconds)", delay, 1e-3);
    for (const double power : p.powers)
        require_range("a power (dB)", power, -200, 200);
}

} // namespace

void check_parameters(const channel_parameters& p, int family_takes)
{
    check_ranges(p);
    const channel_parameters defaults;
    const auto only = [&](int group, const char* message, auto... members) {
        require((family_takes & group) != 0 ||
                    std::tie(p.*members...) == std::tie(defaults.*members...),
                message, name_of(p.model));
    };
    using c = channel_parameters;
    only(takes::geometry,
         "uplink, spacings, orientations and elements apply to the scme channels and to "
         "cdl, not to ",
         &c::uplink, &c::bs_spacing, &c::ms_spacing, &c::bs_orientation,
         &c::ms_orientation, &c::travel_direction, &c::bs_element, &c::ms_element);
    only(takes::random_drops, "random drops apply to the scme channels, not to ",
         &c::random_drops);
    only(takes::paths,
         "delays and powers are for the custom channel and the scme tables, not for ",
         &c::delays, &c::powers);
    only(takes::correlation,
         "correlation applies to epa, eva, etu, custom, rayleigh-flat and tdl, not to ",
         &c::tx_correlation, &c::rx_correlation);
    only(takes::matrices,
         "matrices and their spacing are for the replay channel, not for ", &c::matrices,
         &c::tones, &c::tone_spacing);
    only(takes::delay_spread, "delay_spread applies to tdl and cdl, not to ",
         &c::delay_spread);
    only(takes::panels, "rows, vertical spacing and polarisation apply to cdl, not to ",
         &c::bs_rows, &c::ms_rows, &c::vertical_spacing, &c::bs_polarisation,
         &c::ms_polarisation);
}

} // namespace gr::ulbc
