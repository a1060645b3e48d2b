// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>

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

//! Throws std::invalid_argument, listing the choices, if `text` is none of them.
template <class Enum>
Enum parse(const std::string& text)
{
    std::string choices;
    for (std::size_t i = 0; i < names<Enum>::list.size(); ++i) {
        if (text == names<Enum>::list[i])
            return static_cast<Enum>(i);
        choices += std::string(i ? ", " : "") + names<Enum>::list[i];
    }
    throw std::invalid_argument("unknown " + std::string(names<Enum>::what) + " '" +
                                text + "': choose from " + choices);
}

} // namespace gr::ulbc
