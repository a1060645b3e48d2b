// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>
#include <gnuradio/ulbc/names.h>

#include <array>
#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

/*!
 * The table of channel models: each one's enumerator, the name that users give, its
 * family, and its number in the family. A file in lib/channel/ defines FAMILY_family().
 * New rows go at the end.
 */
// clang-format off
#define ULBC_CHANNELS(ROW)                                   \
    ROW(scme_suburban, "scme-suburban", scme, 0)             \
    ROW(scme_urban_macro_8, "scme-urban-macro", scme, 1)     \
    ROW(scme_urban_macro_15, "scme-urban-macro-15", scme, 2) \
    ROW(scme_urban_micro, "scme-urban-micro", scme, 3)       \
    ROW(epa, "epa", lte, 0)                                  \
    ROW(eva, "eva", lte, 1)                                  \
    ROW(etu, "etu", lte, 2)                                  \
    ROW(custom, "custom", custom, 0)                         \
    ROW(rayleigh_flat, "rayleigh-flat", flat, 0)             \
    ROW(rayleigh, "rayleigh", still, 0)                      \
    ROW(awgn, "awgn", still, 0)                              \
    ROW(replay, "replay", replay, 0)                         \
    ROW(tdl_a, "tdl-a", tdl, 0)                          \
    ROW(tdl_b, "tdl-b", tdl, 1)                          \
    ROW(tdl_c, "tdl-c", tdl, 2)                          \
    ROW(tdl_d, "tdl-d", tdl, 3)                          \
    ROW(tdl_e, "tdl-e", tdl, 4)                          \
    ROW(cdl_a, "cdl-a", cdl, 0)                          \
    ROW(cdl_b, "cdl-b", cdl, 1)                          \
    ROW(cdl_c, "cdl-c", cdl, 2)                          \
    ROW(cdl_d, "cdl-d", cdl, 3)                          \
    ROW(cdl_e, "cdl-e", cdl, 4)
// clang-format on

namespace gr::ulbc {

#define ULBC_ENUMERATOR(enumerator, name, family, number) enumerator,
#define ULBC_NAME(enumerator, name, family, number) name,
enum class channel_kind { ULBC_CHANNELS(ULBC_ENUMERATOR) };
template <>
struct names<channel_kind> {
    static constexpr const char* what = "channel";
    static constexpr std::array list{ULBC_CHANNELS(ULBC_NAME)};
};
#undef ULBC_ENUMERATOR
#undef ULBC_NAME

//! `three_sector` is the pattern of TR 25.996, and `tr38901` that of TR 38.901,
//! table 7.3-1.
enum class element_kind { omni, three_sector, tr38901 };
template <>
struct names<element_kind> {
    static constexpr const char* what = "antenna element";
    static constexpr std::array list{"omni", "3-sector", "tr38901"};
};

//! Vertical elements, pairs slanted by -45 and +45 degrees, or vertical and horizontal
//! pairs.
enum class polarisation_kind { single, cross, vh };
template <>
struct names<polarisation_kind> {
    static constexpr const char* what = "polarisation";
    static constexpr std::array list{"single", "cross", "vh"};
};

//! docs/channel.md describes the models. The defaults are the paper's channel.
struct channel_parameters {
    static constexpr int max_paths = 64;
    static constexpr double nominal_delay_spread = 100e-9;

    channel_kind model = channel_kind::scme_suburban;
    int tx = 4;
    int rx = 4;
    double carrier = 3.7e9; //!< Hz
    double speed = 120;     //!< km/h

    // SCM-E and CDL. Spacings are in wavelengths, angles in degrees from broadside.
    bool random_drops = false; //!< draw delays, powers and angles as TR 25.996 does
    bool uplink = false;       //!< the mobile transmits
    double bs_spacing = 10;
    double ms_spacing = 0.5;
    std::optional<double> bs_orientation;   //!< unset: faces the mean path; CDL: 0
    std::optional<double> ms_orientation;   //!< unset: drawn in each drop; CDL: 180
    std::optional<double> travel_direction; //!< unset: drawn in each drop
    element_kind bs_element = element_kind::omni;
    element_kind ms_element = element_kind::omni;

    // The profile of `custom`, or six paths to replace those of a fixed SCM-E table.
    std::vector<double> delays; //!< seconds
    std::vector<double> powers; //!< dB

    // Kronecker correlation for the delay profiles: nothing, one coefficient between
    // neighbouring antennas, or the whole matrix row by row.
    std::vector<cfloat> tx_correlation;
    std::vector<cfloat> rx_correlation;

    //! `replay`: matrices of rx rows and tx columns, one for each drop in turn.
    std::vector<cfloat> matrices;
    //! With more than one tone, `replay` is wideband: `matrices` holds captures of so
    //! many matrices each, in rising frequency and this many Hz apart.
    int tones = 1;
    double tone_spacing = 0;

    //! TDL and CDL: the RMS delay spread in seconds. Unset: nominal_delay_spread.
    std::optional<double> delay_spread = {};

    // CDL. Antennas are counted down each column, then along the columns, and then again
    // for the second polarisation.
    int bs_rows = 1;
    int ms_rows = 1;
    double vertical_spacing = 0.5;
    polarisation_kind bs_polarisation = polarisation_kind::single;
    polarisation_kind ms_polarisation = polarisation_kind::single;
};

//! One plane wave. Angles that a model lacks are NaN.
struct ray {
    int tap;
    double power;
    double doppler;  //!< as a share of the largest Doppler shift
    double bs_angle; //!< degrees
    double ms_angle;
    double bs_zenith = NAN; //!< degrees from straight up
    double ms_zenith = NAN;
};

//! One realisation of a channel: a sum of rays, each with a matrix of gains.
struct ULBC_API channel_drop {
    int links = 0;              //!< rx * tx
    std::vector<double> delays; //!< of each tap, in seconds
    std::vector<ray> rays;      //!< those of one tap stand together
    std::vector<cfloat> gains;  //!< `links` for each ray, row by row

    //! Each tap's matrix after the mobile has travelled this many wavelengths.
    void taps_at(double wavelengths, cfloat* matrices) const;
    //! The same where each ray has turned to its phasor.
    void taps_of(const cfloat* phasors, cfloat* matrices) const;
};

//! A checked channel. Drops depend on the seed and their index alone, and every link has
//! unit mean gain (`replay` keeps the gain of its matrices).
class ULBC_API channel_model
{
public:
    explicit channel_model(channel_parameters parameters = {});

    const channel_parameters& parameters() const { return *d_parameters; }
    int tx() const { return d_parameters->tx; }
    int rx() const { return d_parameters->rx; }
    //! `rayleigh` has no drops: it is a new matrix wherever it is looked at.
    bool memoryless() const { return d_parameters->model == channel_kind::rayleigh; }
    //! Hz, at `speed` km/h; also wavelengths travelled in a second.
    double doppler(double speed) const;
    //! No drop has a longer delay than this, in seconds.
    double delay_bound() const;

    //! Whether it replays frequency responses.
    bool wideband() const { return d_parameters->tones > 1; }
    /*!
     * A wideband replay depends on the signal: each drop takes a seeded place in the
     * captures that is wide enough for it. Other models stay as they are.
     *
     * \param bandwidth Hz that the signal occupies
     *
     * \param sample_rate Hz, if drops are to be filters with a tap for each sample
     */
    channel_model for_signal(double bandwidth,
                             std::optional<double> sample_rate = {}) const;

    //! A flat replay then takes its matrices in an order that spreads any run of drops
    //! evenly over them. Sweeps use it. Other models stay as they are.
    channel_model shuffled() const;

    channel_drop drop(std::uint64_t seed, std::uint64_t index) const;

    //! Drop `index` at Hz from the carrier and seconds: out[time][frequency][rx][tx].
    void response(std::uint64_t seed,
                  std::uint64_t index,
                  const std::vector<double>& frequencies,
                  const std::vector<double>& times,
                  cfloat* out) const;

private:
    friend class channel_sampler;

    std::shared_ptr<const channel_parameters> d_parameters; // a replay's can be large
    std::function<channel_drop(std::uint64_t, std::uint64_t)> d_draw;
    std::optional<double> d_bandwidth, d_sample_rate;
    bool d_shuffled = false;
};

} // namespace gr::ulbc
