// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/ulbc/names.h>

#include <array>
#include <cctype>
#include <sstream>
#include <string_view>

namespace gr::ulbc {
namespace {

//! In lower case and without separators, and with the usual name in place of a second
//! one.
std::string plain_spelling(const std::string& text)
{
    std::string plain;
    for (const char letter : text)
        if (std::string_view(" \t\r\n-_").find(letter) == std::string_view::npos)
            plain += static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
    if (plain.rfind("qam", 0) == 0)
        plain = plain.substr(3) + "qam";
    constexpr std::array<std::pair<std::string_view, const char*>, 12> second_names{
        {{"4qam", "qpsk"},
         {"kbest", "qrdm"},
         {"lmmse", "mmse"},
         {"zeroforcing", "zf"},
         {"ulbcqrdm", "ulbc"},
         {"scmeurbanmacro8", "scmeurbanmacro"},
         {"flatrayleigh", "rayleighflat"},
         {"38.901", "tr38901"},
         {"tr38.901", "tr38901"},
         {"isotropic", "omni"},
         {"dual", "cross"},
         {"ideal", "perfect"}}};
    for (const auto& [second, usual] : second_names)
        if (plain == second)
            return usual;
    return plain;
}

//! Of a decimal number or a fraction. NaN if the text is neither.
double value_of(const std::string& text)
{
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    double above = 0;
    double under = 1;
    char slash = '/';
    if (!(stream >> above) || (stream >> slash && !(stream >> under)))
        return NAN;
    return slash == '/' && !(stream >> slash) ? above / under : NAN;
}

} // namespace

std::size_t find_choice(const std::string& what,
                        const std::vector<std::string>& list,
                        const std::string& text)
{
    constexpr double two_digits = 0.007; // takes 0.33, 0.66 and 0.67
    std::string choices;
    for (std::size_t i = 0; i < list.size(); ++i) {
        if (std::isnan(value_of(list[i]))
                ? plain_spelling(text) == plain_spelling(list[i])
                : std::abs(value_of(text) - value_of(list[i])) < two_digits)
            return i;
        choices += (i ? ", " : "") + list[i];
    }
    throw std::invalid_argument("unknown " + what + " '" + text + "': choose from " +
                                choices);
}

} // namespace gr::ulbc
