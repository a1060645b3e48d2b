// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/precoder.h"
#include "link/transmission.h"

#include <pmt/pmt.h>

namespace gr::ulbc {

//! How the transmitter block sends a PDU. Only PDUs with equal settings share a burst.
struct pdu_settings {
    /*!
     * Throws std::invalid_argument, naming the constraint that is broken.
     *
     * \param streams unset: as many as the precoder has, or else the link
     * \param burst_format unset: the link's, or 2 if the rest needs it and the link names
     * none
     */
    pdu_settings(const link_config& link,
                 qam_order modulation,
                 code_rate rate,
                 std::optional<int> streams,
                 const precoder& ports,
                 int sender,
                 std::optional<int> burst_format = {});

    //! With what a PDU's dictionary changes. Throws as the constructor does.
    pdu_settings changed_by(const pmt::pmt_t& dictionary, const link_config& link) const;

    bool operator==(const pdu_settings& other) const
    {
        return sent == other.sent && ports == other.ports;
    }

    transmission sent;
    precoder ports;
    int sender;
};

} // namespace gr::ulbc
