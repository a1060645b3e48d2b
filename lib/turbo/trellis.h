// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::ulbc::trellis {

// A state holds the registers s1 s2 s3, with the newest, s1, as its top bit.
constexpr int states = 8;
constexpr int memory = 3;

//! Also the input that moves a zero into the registers, as termination needs.
constexpr int feedback(int state) { return ((state >> 1) ^ state) & 1; }

constexpr int next(int state, int input)
{
    return ((input ^ feedback(state)) << 2) | (state >> 1);
}

constexpr int parity(int state, int input)
{
    return (input ^ feedback(state) ^ (state >> 2) ^ state) & 1;
}

//! The state from which `input` leads to `state`.
constexpr int previous(int state, int input)
{
    const int even = (state & 3) << 1;
    return next(even, input) == state ? even : even | 1;
}

} // namespace gr::ulbc::trellis
