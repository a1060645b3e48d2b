// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/adapt.h>

#include <cmath>

namespace gr::ulbc {

enum class duplex_kind {
    fdd, //!< each station sends on a frequency of its own, at any time
    tdd, //!< they take turns, by the clock of station 0
};
template <>
struct names<duplex_kind> {
    static constexpr const char* what = "duplex";
    static constexpr std::array list{"fdd", "tdd"};
};

//! docs/two-way.md describes what these do.
struct mac_options {
    int station = 0; //!< 0 or 1; the other end has the other
    duplex_kind duplex = duplex_kind::fdd;
    //! What this station asks the other for.
    precoding_kind precoding = precoding_kind::eigen;
    //! This station's receiver's, for link adaptation.
    detector_chain detectors = iterative();
    double lifetime = 2; //!< seconds after which a PDU is given up
    //! Of a codeword, 1 to 4. After those its bytes start afresh, so 1 is plain ARQ.
    int transmissions = 4;
    int network = 0;   //!< 0 to 65535; stations pair up only within one
    bool codel = true; //!< drop PDUs to keep a standing queue short
};

enum class link_state {
    searching, //!< no other station has answered yet
    connected,
    silent, //!< the other station is no longer heard
};
template <>
struct names<link_state> {
    static constexpr const char* what = "state";
    static constexpr std::array list{"searching", "connected", "silent"};
};

//! The streams and the modulation and coding scheme (MCS) of one direction. The default
//! is the most robust.
struct link_mode {
    int streams = 1;
    qam_order modulation = qam_order::qpsk;
    code_rate rate = code_rate::one_quarter;

    bool operator==(const link_mode& other) const
    {
        return streams == other.streams && modulation == other.modulation &&
               rate == other.rate;
    }
};

struct mac_stats {
    link_state state = link_state::searching;
    double time = 0;       //!< seconds on the MAC's clock
    double snr = NAN;      //!< dB, in the latest frame from the other station
    link_mode tx;          //!< what the other station asks for
    link_mode rx;          //!< what this one asks for
    double offset = 0;     //!< dB that the outer loop and a busy CPU add to the SNR
    double round_trip = 0; //!< seconds from a frame's end to its report, smoothed
    double lead = 0;       //!< seconds by which frames are timed ahead

    // This station's PDUs. Each that was offered ends up in one of the next three.
    std::uint64_t offered = 0;
    std::uint64_t acknowledged = 0;
    std::uint64_t dropped = 0; //!< by CoDel, or for want of room in the queue
    //! Unacknowledged after their lifetime, or when the other station started again.
    std::uint64_t expired = 0;
    std::uint64_t acknowledged_bytes = 0;
    std::uint64_t refused = 0; //!< messages that do not suit their port

    // The other station's.
    std::uint64_t delivered = 0;
    std::uint64_t delivered_bytes = 0;
    std::uint64_t missing = 0; //!< that it gave up after it had begun to send them

    std::uint64_t frames = 0;        //!< sent
    std::uint64_t codewords = 0;     //!< in those
    std::uint64_t retransmitted = 0; //!< of those, with another redundancy version
    std::uint64_t resent_bytes = 0;  //!< that started afresh in new codewords
    std::uint64_t late = 0;          //!< times that the device reported a late burst
    std::uint64_t connections = 0;

    // Frames that were heard and not used. This station's own are not counted.
    std::uint64_t ignored = 0;       //!< stale or foreign
    std::uint64_t same_station = 0;  //!< from another radio with this station's number
    std::uint64_t other_network = 0; //!< or with another version of the frame format
    std::uint64_t other_duplex = 0;

    //! PDUs that are queued, or on their way.
    std::uint64_t held() const { return offered - acknowledged - dropped - expired; }

    //! Calls visit(name, value) with the names that messages and Python have. A value is
    //! a std::string, a double or a std::uint64_t.
    template <class Visit>
    void each(Visit visit) const
    {
        visit("state", name_of(state));
        visit("time", time);
        visit("snr", snr);
        for (const auto& [way, mode] : {std::pair{"tx_", tx}, {"rx_", rx}}) {
            visit(way + std::string("streams"), static_cast<std::uint64_t>(mode.streams));
            visit(way + std::string("modulation"), name_of(mode.modulation));
            visit(way + std::string("rate"), name_of(mode.rate));
        }
        visit("offset", offset);
        visit("round_trip", round_trip);
        visit("lead", lead);
        for (const auto& [name, count] : {std::pair{"offered", offered},
                                          {"acknowledged", acknowledged},
                                          {"dropped", dropped},
                                          {"expired", expired},
                                          {"acknowledged_bytes", acknowledged_bytes},
                                          {"refused", refused},
                                          {"delivered", delivered},
                                          {"delivered_bytes", delivered_bytes},
                                          {"missing", missing},
                                          {"frames", frames},
                                          {"codewords", codewords},
                                          {"retransmitted", retransmitted},
                                          {"resent_bytes", resent_bytes},
                                          {"late", late},
                                          {"connections", connections},
                                          {"ignored", ignored},
                                          {"same_station", same_station},
                                          {"other_network", other_network},
                                          {"other_duplex", other_duplex}})
            visit(name, count);
    }
};

} // namespace gr::ulbc
