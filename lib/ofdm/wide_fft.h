// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <volk/volk_alloc.hh>

#include <vector>

namespace gr::ulbc {

/*!
 * An FFT for vectors of 512 bits, which Debian's FFTW does not use. It takes about 0.6 of
 * FFTW's time. With 256 bits it was no faster.
 *
 * The input is read as rows of one vector each. Each lane's column is transformed in
 * place, by decimation in frequency, and then each row, after a transposition.
 */
class wide_fft
{
public:
    //! The samples in a vector.
    static constexpr int columns = 8;

    //! Whether it takes this size on the instruction set in use.
    static bool serves(int size);

    //! \param sign of the exponent
    wide_fft(int size, int sign);

    //! `in` and `out` need no alignment, and may be the same. The `next` input, if it is
    //! known, is fetched into the cache meanwhile.
    void run(const cfloat* in, cfloat* out, const cfloat* next = nullptr);

    //! A twiddle factor, in the form that the kernel multiplies by.
    struct twiddle {
        double imag; //!< two floats: minus the imaginary part, and that part
        float real;
    };

    struct plan {
        int rows;
        float sign;
        std::vector<int> radices;      //!< of the passes over the columns
        std::vector<twiddle> twiddles; //!< of each pass and butterfly in turn
        std::vector<int> row_of;       //!< where they leave each frequency
        volk::vector<cfloat> between;  //!< the twiddles between columns and rows
    };

private:
    plan d_plan;
    volk::vector<cfloat> d_work;
    void (*d_kernel)(
        const plan&, const cfloat* in, cfloat* work, cfloat* out, const cfloat* next);
};

} // namespace gr::ulbc
