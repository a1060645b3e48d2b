// SPDX-License-Identifier: GPL-3.0-or-later
// Clustered delay lines: TR 38.901, clause 7.7.1, with the coefficients of clause 7.5,
// step 11.
#include "channel/degree.h"
#include "channel/element.h"
#include "channel/families.h"
#include "channel/tr38901_tables.h"
#include "common/require.h"

#include <Eigen/Core>

namespace gr::ulbc {
namespace {

//! A vertical array whose broadside is at azimuth 0. Its columns lie along azimuth 90.
class antenna_panel
{
public:
    antenna_panel(const char* end,
                  int antennas,
                  int rows,
                  polarisation_kind polarisation,
                  double spacing,
                  double vertical_spacing)
        : d_rows(rows), d_spacing(spacing), d_vertical_spacing(vertical_spacing)
    {
        std::vector<double> slants{0};
        if (polarisation != polarisation_kind::single)
            slants = polarisation == polarisation_kind::cross ? std::vector{-45.0, 45.0}
                                                              : std::vector{0.0, 90.0};
        for (const double slant : slants) // polarisation model 2
            fields.emplace_back(std::cos(slant * degree), std::sin(slant * degree));
        const auto kinds = static_cast<int>(slants.size());
        require(rows >= 1 && rows <= antennas && antennas % (rows * kinds) == 0, "the ",
                end, "'s ", antennas, " antennas do not fill an array of ", rows,
                " rows with ", name_of(polarisation),
                " polarisation: they must be a multiple of ", std::int64_t{rows} * kinds);
        d_columns = antennas / rows / kinds;
    }

    //! The phase of a plane wave at each position.
    void steer(double azimuth, double zenith, std::vector<cfloat>& phases) const
    {
        const auto across =
            std::polar(1.0, 2 * M_PI * d_spacing * std::sin(zenith * degree) *
                                std::sin(azimuth * degree));
        const auto down =
            std::polar(1.0, -2 * M_PI * d_vertical_spacing * std::cos(zenith * degree));
        phases.clear();
        std::complex<double> top = 1;
        for (int column = 0; column < d_columns; ++column, top *= across) {
            std::complex<double> phase = top;
            for (int row = 0; row < d_rows; ++row, phase *= down)
                phases.emplace_back(phase);
        }
    }

    std::vector<Eigen::Vector2cd>
        fields; //!< of each polarisation: vertical and horizontal

private:
    int d_rows;
    int d_columns;
    double d_spacing;
    double d_vertical_spacing;
};

class clustered_delay_line
{
public:
    clustered_delay_line(const channel_parameters& p, const tr38901::cdl_table& table)
        : d_p(p), d_table(table), d_bs("base station",
                                       p.uplink ? p.rx : p.tx,
                                       p.bs_rows,
                                       p.bs_polarisation,
                                       p.bs_spacing,
                                       p.vertical_spacing),
          d_ms("mobile",
               p.uplink ? p.tx : p.rx,
               p.ms_rows,
               p.ms_polarisation,
               p.ms_spacing,
               p.vertical_spacing)
    {
    }

    channel_drop operator()(std::uint64_t seed, std::uint64_t index) const
    {
        random_source random(seed, purpose::drop, index);
        const double heading = d_p.travel_direction.value_or(360 * random.uniform());
        channel_drop drop{d_p.rx * d_p.tx, {}, {}, {}};
        std::vector<Eigen::Matrix2cd> couplings;
        for (const tr38901::cluster& cluster : d_table.clusters)
            add_cluster(cluster, heading, random, drop, couplings);
        if (d_table.specular_db) {
            couplings.emplace_back(Eigen::Vector2cd(1, -1).asDiagonal());
            drop.rays.push_back(
                make_ray(drop, *d_table.specular_db, d_table.clusters[0].mean, heading));
            drop.rays.back().power *= mean_gain(couplings.back(), true);
            couplings.back() /= std::sqrt(mean_gain(couplings.back(), true));
            drop.delays.push_back(0);
        }
        double total = 0;
        for (const ray& wave : drop.rays)
            total += wave.power;
        drop.gains.reserve(drop.rays.size() * drop.links);
        std::array<std::vector<cfloat>, 2> phases;
        for (std::size_t i = 0; i < couplings.size(); ++i) {
            drop.rays[i].power /= total;
            add_gains(drop.rays[i], couplings[i], phases, drop.gains);
        }
        return drop;
    }

private:
    ray make_ray(const channel_drop& drop,
                 double power_db,
                 const tr38901::angles& at,
                 double heading) const
    {
        const double bs = std::remainder(at.aod + d_p.bs_orientation.value_or(0), 360);
        const double ms = std::remainder(at.aoa + d_p.ms_orientation.value_or(180), 360);
        const double power = std::pow(10, power_db / 10) *
                             element_gain(d_p.bs_element, bs, at.zod) *
                             element_gain(d_p.ms_element, ms, at.zoa);
        return {static_cast<int>(drop.delays.size()),
                power,
                std::sin(at.zoa * degree) * std::cos((ms - heading) * degree),
                bs,
                ms,
                at.zod,
                at.zoa};
    }

    //! Over all pairs of polarisations, and over the coupling's phases unless they are
    //! fixed.
    double mean_gain(const Eigen::Matrix2cd& coupling, bool fixed_phases) const
    {
        double sum = 0;
        for (const Eigen::Vector2cd& ms : d_ms.fields)
            for (const Eigen::Vector2cd& bs : d_bs.fields)
                sum += fixed_phases
                           ? std::norm(ms.dot(coupling * bs))
                           : ms.cwiseAbs2().dot(coupling.cwiseAbs2() * bs.cwiseAbs2());
        return sum / static_cast<double>(d_ms.fields.size() * d_bs.fields.size());
    }

    //! The rays' four angles are paired at random, and each has four random phases.
    void add_cluster(const tr38901::cluster& cluster,
                     double heading,
                     random_source& random,
                     channel_drop& drop,
                     std::vector<Eigen::Matrix2cd>& couplings) const
    {
        constexpr int rays = 2 * tr38901::ray_offsets.size();
        const auto offset = [](int m) {
            return (m % 2 ? -1 : 1) * tr38901::ray_offsets.at(m / 2);
        };
        const std::array orders{random.permutation(rays), random.permutation(rays),
                                random.permutation(rays)};
        const double leak = std::pow(10, -d_table.xpr_db / 20);
        Eigen::Matrix2cd levels;
        levels << 1, leak, leak, 1;
        const double gain = mean_gain(levels, false);
        const tr38901::angles& mean = cluster.mean;
        const tr38901::angles& spread = d_table.spread;
        for (int m = 0; m < rays; ++m) {
            drop.rays.push_back(make_ray(drop,
                                         cluster.power_db + 10 * std::log10(gain / rays),
                                         {mean.aod + spread.aod * offset(m),
                                          mean.aoa + spread.aoa * offset(orders[0][m]),
                                          mean.zod + spread.zod * offset(orders[1][m]),
                                          mean.zoa + spread.zoa * offset(orders[2][m])},
                                         heading));
            for (auto& entry : couplings.emplace_back(levels).reshaped())
                entry *= std::polar(1 / std::sqrt(gain), 2 * M_PI * random.uniform());
        }
        drop.delays.push_back(
            cluster.delay *
            d_p.delay_spread.value_or(channel_parameters::nominal_delay_spread));
    }

    //! Appends the ray's matrix. The coupling leads from the base station to the mobile.
    void add_gains(const ray& wave,
                   const Eigen::Matrix2cd& coupling,
                   std::array<std::vector<cfloat>, 2>& phases,
                   std::vector<cfloat>& gains) const
    {
        d_ms.steer(wave.ms_angle, wave.ms_zenith, phases.at(d_p.uplink));
        d_bs.steer(wave.bs_angle, wave.bs_zenith, phases.at(!d_p.uplink));
        const Eigen::Matrix2cd forward =
            std::sqrt(wave.power) *
            (d_p.uplink ? Eigen::Matrix2cd(coupling.transpose()) : coupling);
        for (const Eigen::Vector2cd& rx_field : (d_p.uplink ? d_bs : d_ms).fields)
            for (const cfloat rx_phase : phases[0])
                for (const Eigen::Vector2cd& tx_field :
                     (d_p.uplink ? d_ms : d_bs).fields) {
                    const cfloat row =
                        cfloat(rx_field.dot(forward * tx_field)) * rx_phase;
                    for (const cfloat tx_phase : phases[1])
                        gains.push_back(row * tx_phase);
                }
    }

    const channel_parameters& d_p;
    const tr38901::cdl_table& d_table;
    antenna_panel d_bs, d_ms;
};

} // namespace

channel_family cdl_family(const channel_parameters& p, int number)
{
    return {takes::geometry | takes::delay_spread | takes::panels,
            clustered_delay_line(p, tr38901::cdl(number))};
}

} // namespace gr::ulbc
