// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/fft.h"

#include <fftw3.h>

#include <cstdlib>

namespace gr::ulbc {
namespace {

std::mutex& own_planner_mutex()
{
    static std::mutex mutex;
    return mutex;
}

std::mutex& (*fft_planner_mutex)() = own_planner_mutex;

} // namespace

void share_fft_planner_mutex(std::mutex& (*find)()) { fft_planner_mutex = find; }

// A plan chosen by timing, or from the wisdom of one, differs from run to run, and a
// sweep's counts would differ with it. So the wisdom is set aside while we plan.
fourier_transform::fourier_transform(int size, direction sign, planning plan, int count)
    : d_size(size), d_in(size * count), d_out(size * count)
{
    if (plan == planning::reproducible && count == 1 && wide_fft::serves(size)) {
        d_wide.emplace(size, sign);
        return;
    }
    const std::lock_guard lock(fft_planner_mutex());
    char* wisdom = fftwf_export_wisdom_to_string();
    fftwf_forget_wisdom();
    d_plan = fftwf_plan_many_dft(
        1, &size, count, reinterpret_cast<fftwf_complex*>(d_in.data()), nullptr, count, 1,
        reinterpret_cast<fftwf_complex*>(d_out.data()), nullptr, count, 1, sign,
        plan == planning::fastest ? FFTW_MEASURE : FFTW_ESTIMATE);
    fftwf_forget_wisdom();
    if (wisdom)
        fftwf_import_wisdom_from_string(wisdom);
    std::free(wisdom);
}

fourier_transform::~fourier_transform()
{
    if (!d_plan)
        return;
    const std::lock_guard lock(fft_planner_mutex());
    fftwf_destroy_plan(d_plan);
}

// A complex transform that is out of place leaves its input as it is.
const cfloat* fourier_transform::run(const cfloat* in, cfloat* out, const cfloat* next)
{
    out = out ? out : d_out.data();
    if (d_wide)
        d_wide->run(in, out, next);
    else
        fftwf_execute_dft(d_plan,
                          reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(in)),
                          reinterpret_cast<fftwf_complex*>(out));
    return out;
}

} // namespace gr::ulbc
