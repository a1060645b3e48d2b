// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::ulbc {

/*!
 * Outer-loop link adaptation (OLLA): the dB to add to the estimated SNR, for what the
 * pilots do not show. That is mainly how the channel ages until a choice is used.
 *
 * A fixed target would cost its whole PER on a still channel, where the loop would hover
 * between an MCS that works and one that does not. So the target is the PER that was
 * predicted. It rises as the offset falls: where predictions are poor, a retransmission
 * costs less than a margin for every codeword.
 */
class outer_loop
{
public:
    static constexpr double least_offset = -12;
    static constexpr double most_offset = 3;
    static constexpr double most_relief = 40;

    //! For the codewords of a frame that were sent for the first time.
    void count(int packets, int errors, double predicted_per);
    //! For every frame. A larger margin lets the first pass finish each packet, and then
    //! brings fewer bits and streams, until the receiver keeps up.
    void note_load(bool overloaded);

    double offset() const { return d_offset - d_relief; }

private:
    double d_offset = 0;
    double d_relief = 0;
};

} // namespace gr::ulbc
