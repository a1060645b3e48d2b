// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>
#include <gnuradio/ulbc/names.h>

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace gr::ulbc {

enum class channel_kind {
    scme_suburban,
    scme_urban_macro_8,
    scme_urban_macro_15,
    scme_urban_micro,
    epa,
    eva,
    etu,
    custom,
    rayleigh_flat,
    rayleigh,
    awgn,
    replay,
};
template <>
struct names<channel_kind> {
    static constexpr const char* what = "channel";
    static constexpr std::array list{"scme-suburban",
                                     "scme-urban-macro",
                                     "scme-urban-macro-15",
                                     "scme-urban-micro",
                                     "epa",
                                     "eva",
                                     "etu",
                                     "custom",
                                     "rayleigh-flat",
                                     "rayleigh",
                                     "awgn",
                                     "replay"};
};

enum class element_kind { omni, three_sector };
template <>
struct names<element_kind> {
    static constexpr const char* what = "antenna element";
    static constexpr std::array list{"omni", "3-sector"};
};

//! docs/channel.md describes the models. The defaults are the paper's channel.
struct channel_parameters {
    static constexpr int max_paths = 64;

    channel_kind model = channel_kind::scme_suburban;
    int tx = 4;
    int rx = 4;
    double carrier = 3.7e9; //!< Hz
    double speed = 120;     //!< km/h

    // SCM-E. Spacings are in wavelengths, angles in degrees from broadside.
    bool random_drops = false; //!< draw delays, powers and angles as TR 25.996 does
    bool uplink = false;       //!< the mobile transmits
    double bs_spacing = 10;
    double ms_spacing = 0.5;
    std::optional<double> bs_orientation;   //!< unset: broadside to the mean path
    std::optional<double> ms_orientation;   //!< unset: drawn in each drop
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
};

//! One plane wave. In the models without geometry both angles are NaN.
struct ray {
    int tap;
    double power;
    double doppler;  //!< as a share of the largest Doppler shift
    double bs_angle; //!< degrees
    double ms_angle;
};

//! One realisation of a channel: a sum of rays, each with a matrix of gains.
struct ULBC_API channel_drop {
    int links = 0;              //!< rx * tx
    std::vector<double> delays; //!< of each tap, in seconds
    std::vector<ray> rays;      //!< those of one tap stand together
    std::vector<cfloat> gains;  //!< `links` for each ray, row by row

    //! Each tap's matrix after the mobile has travelled this many wavelengths.
    void taps_at(double wavelengths, cfloat* matrices) const;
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
     * captures that is wide enough for it. Other models stay as they are. \param
     * bandwidth Hz that the signal occupies \param sample_rate Hz, if drops are to be
     * filters with a tap for each sample
     */
    channel_model for_signal(double bandwidth,
                             std::optional<double> sample_rate = {}) const;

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
    std::optional<double> d_bandwidth, d_sample_rate;
};

} // namespace gr::ulbc
