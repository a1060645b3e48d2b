// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/ulbc/api.h>

#include <cstddef>
#include <stdexcept>
#include <string>
#include <vector>

namespace gr::ulbc {

//! Specialised for each choice that users spell as text: `what` says what is being
//! chosen, and `list` holds the spellings in the order of the enumerators.
template <class Enum>
struct names;

template <class Enum>
std::string name_of(Enum value)
{
    return names<Enum>::list.at(static_cast<std::size_t>(value));
}

/*!
 * \brief The index of the choice that `text` spells.
 *
 * Case, spaces, hyphens and underscores do not matter. QAM16 is 16qam, 0.5 is 1/2, and
 * some choices have a second name. Throws std::invalid_argument, listing the choices, if
 * it is none.
 */
ULBC_API std::size_t find_choice(const std::string& what,
                                 const std::vector<std::string>& list,
                                 const std::string& text);

template <class Enum>
Enum parse(const std::string& text)
{
    const auto& list = names<Enum>::list;
    return static_cast<Enum>(
        find_choice(names<Enum>::what, {list.begin(), list.end()}, text));
}

} // namespace gr::ulbc
