// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimation/delay_domain.h"

#include "common/sample_kernels.h"

#include <algorithm>
#include <numeric>

namespace gr::ulbc {

// A comb of spacing S repeats in delay every fft_size / S samples. Where S and fft_size
// share a factor, a transform shorter by that factor is enough.
delay_domain::delay_domain(const frame& layout)
    : d_sizes(layout.sizes()), d_spacing(layout.pilot_spacing()),
      d_slot_step(d_spacing / std::gcd(d_spacing, d_sizes.fft_size)),
      d_bins(d_sizes.fft_size / d_spacing),
      d_lead(std::min(d_sizes.guard() / 2 + 2, (d_bins - d_sizes.guard() + 1) / 2)),
      d_taps(std::min(d_bins, d_lead + d_sizes.guard() * 5 / 4 + 4)),
      d_analysis(d_sizes.fft_size / std::gcd(d_spacing, d_sizes.fft_size),
                 fourier_transform::inverse)
{
    for (const pilot_comb& comb : layout.combs()) {
        const int low = d_sizes.frequency(comb.subcarriers.front());
        const int high = d_sizes.frequency(comb.subcarriers.back());
        const int hole = low % d_spacing == 0 ? -low / d_spacing : -1;
        comb_geometry geometry{find_shape((high - low) / d_spacing + 1, hole), {}};
        for (int tap = 0; tap < d_taps; ++tap)
            geometry.to_carrier.emplace_back(
                std::polar(1.0, M_PI * (low + high) * delay(tap) / d_sizes.fft_size));
        d_combs.push_back(std::move(geometry));
    }
}

//! A hole is always in the middle, as the band is symmetric about DC.
int delay_domain::find_shape(int slots, int hole)
{
    for (int i = 0; i < shapes(); ++i)
        if (d_shapes[i].slots == slots && d_shapes[i].hole == hole)
            return i;

    shape form{slots, hole, std::vector<double>(d_taps), {}, {}};
    const double turn = 2 * M_PI * d_spacing / d_sizes.fft_size;
    const double middle = (slots - 1) / 2.0;
    for (int tap = 0; tap < d_taps; ++tap) {
        for (int slot = 0; slot < slots; ++slot)
            form.gram[tap] += slot == hole ? 0 : std::cos(turn * (slot - middle) * tap);
        form.centring.emplace_back(std::polar(1.0, -turn * middle * delay(tap)));
    }
    const double energy = 3.0 * (slots + 1) / 8;
    form.window.resize((slots - 1) * d_slot_step + 1);
    for (int slot = 0; slot < slots; ++slot)
        form.window[slot * d_slot_step] = static_cast<float>(
            std::pow(std::sin(M_PI * (slot + 1) / (slots + 1)), 2) / std::sqrt(energy));
    d_shapes.push_back(std::move(form));
    return shapes() - 1;
}

void delay_domain::load(const shape& form, const cfloat* values)
{
    cfloat* in = d_analysis.in();
    const int below = form.hole < 0 ? form.slots : form.hole;
    if (d_slot_step == 1) {
        std::copy_n(values, below, in);
        std::copy_n(values + below, std::max(form.slots - below - 1, 0), in + below + 1);
    } else {
        for (int slot = 0; slot < form.slots; ++slot)
            in[slot * d_slot_step] = values[slot - (slot > below)];
    }
    // Another comb may have filled the hole, or one slot more. The rest stays zero.
    in[below * d_slot_step] = in[form.slots * d_slot_step] = 0;
}

void delay_domain::analyse(int comb, const cfloat* values, cfloat* matched, float* powers)
{
    const shape& form = d_shapes[shape_of(comb)];
    load(form, values);
    const cfloat* bins = d_analysis.run();
    const int early = d_analysis.size() - d_lead;
    multiply(bins + early, 0, form.centring.data(), d_lead, matched);
    multiply(bins, 0, form.centring.data() + d_lead, d_taps - d_lead, matched + d_lead);

    cfloat* in = d_analysis.in();
    if (form.hole >= 0) // left empty, it would leak into every bin
        in[form.hole * d_slot_step] = 0.5F * (values[form.hole - 1] + values[form.hole]);
    weigh(in, form.window.data(), static_cast<int>(form.window.size()), in);
    bins = d_analysis.run();
    add_powers(bins + early, 1, d_lead, powers);
    add_powers(bins, 1, d_bins - d_lead, powers + d_lead);
}

} // namespace gr::ulbc
