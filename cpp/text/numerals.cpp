#include "text/numerals.hpp"

#include <array>
#include <cmath>
#include <cstring>
#include <limits>

namespace bidopt::text {
namespace {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr std::uint64_t two_to_52 = std::uint64_t{1} << 52;
constexpr std::uint64_t two_to_53 = std::uint64_t{1} << 53;
constexpr int most_decimals = 22; // 10^22 is the last power of ten that a double holds exactly
constexpr std::size_t most_digits = 19;
constexpr std::size_t longest = 40;

template <class T>
constexpr std::array<T, most_decimals + 1> powers(T base) {
    std::array<T, most_decimals + 1> result{1};
    for (std::size_t i = 1; i < result.size(); ++i) {
        result[i] = result[i - 1] * base;
    }
    return result;
}

constexpr auto tens = powers(10.0);
constexpr auto fives = powers(std::uint64_t{5});

// The double nearest to digits / 10^decimals, for digits above 2^53. NaN in the rare case that the estimate and the
// answer lie on either side of a power of two.
double long_quotient(std::uint64_t digits, int decimals) {
    const std::uint64_t divisor = fives[static_cast<std::size_t>(decimals)];
    const double estimate = static_cast<double>(digits) / static_cast<double>(divisor);
    std::uint64_t bits = 0;
    std::memcpy(&bits, &estimate, sizeof bits);
    const int exponent = static_cast<int>(bits >> 52) - 1075;
    std::uint64_t significand = bits % two_to_52 + two_to_52;

    // The estimate is within a few units, so the remainder is small, and exact although both products wrap.
    const std::uint64_t unit = exponent > 0 ? divisor << exponent : divisor;
    std::uint64_t remainder = (exponent < 0 ? digits << -exponent : digits) - significand * unit;
    for (; remainder >> 63 != 0; remainder += unit) {
        --significand;
    }
    for (; remainder >= unit; remainder -= unit) {
        ++significand;
    }
    if (significand < two_to_52 || significand >= two_to_53) {
        return not_a_number;
    }
    significand += 2 * remainder + significand % 2 > unit ? 1 : 0; // ties go to the even neighbour
    bits = (static_cast<std::uint64_t>(exponent - decimals + 1074) << 52) + significand;
    double result = 0;
    std::memcpy(&result, &bits, sizeof result);
    return result;
}

// The double nearest to digits / 10^decimals, or NaN.
double nearest(std::uint64_t digits, int decimals) {
    if (std::abs(decimals) > most_decimals) {
        return not_a_number;
    }
    if (digits > two_to_53) {
        return decimals < 0 ? not_a_number : long_quotient(digits, decimals);
    }
    const auto exact = static_cast<double>(static_cast<std::int64_t>(digits));
    const double power = tens[static_cast<std::size_t>(std::abs(decimals))];
    return decimals < 0 ? exact * power : exact / power; // both are exact, so this rounds once
}

// Appends the digits from `at` on to `number`, which may wrap, and returns how many there were.
std::size_t read_digits(std::string_view cell, std::size_t &at, std::uint64_t &number) {
    const std::size_t start = at;
    for (; at < cell.size() && cell[at] >= '0' && cell[at] <= '9'; ++at) {
        number = number * 10 + static_cast<std::uint64_t>(cell[at] - '0');
    }
    return at - start;
}

// Whether `suffix`, which is not empty, is an exponent such as e-05.
bool read_exponent(std::string_view suffix, int &exponent) {
    if (suffix.size() < 2 || (suffix[0] != 'e' && suffix[0] != 'E')) {
        return false;
    }
    std::size_t at = suffix[1] == '-' || suffix[1] == '+' ? 2 : 1;
    std::uint64_t size = 0;
    const std::size_t count = read_digits(suffix, at, size);
    if (count == 0 || count > 3 || at != suffix.size()) {
        return false;
    }
    exponent = suffix[1] == '-' ? -static_cast<int>(size) : static_cast<int>(size);
    return true;
}

// Whether the digits of a numeral, without its leading zeros, are too many for 64 bits.
bool overflows(std::string_view numeral) {
    std::size_t count = 0;
    for (const char letter : numeral) {
        count += letter >= (count == 0 ? '1' : '0') && letter <= '9' ? 1 : 0;
    }
    return count > most_digits;
}

Style parse(std::string_view cell, double &value) {
    value = not_a_number;
    if (cell.empty() || cell.size() > longest) {
        return cell.empty() ? Style::Neutral : Style::Unread;
    }
    std::size_t at = 0;
    std::uint64_t digits = 0;
    const std::size_t whole = read_digits(cell, at, digits);
    std::size_t decimals = 0;
    Style style = Style::Neutral;
    if (at < cell.size() && (cell[at] == '.' || cell[at] == ',')) {
        style = cell[at++] == '.' ? Style::Point : Style::Comma;
        decimals = read_digits(cell, at, digits);
    }
    if (whole + decimals == 0 || (whole + decimals > most_digits && overflows(cell.substr(0, at)))) {
        return Style::Unread;
    }
    int exponent = 0;
    if (at < cell.size()) {
        if (!read_exponent(cell.substr(at), exponent)) {
            return Style::Unread;
        }
    } else if (decimals == 3 && whole >= 1 && whole <= 3 && cell[0] != '0') { // the mark could group thousands
        style = style == Style::Point ? Style::MaybePoint : Style::MaybeComma;
    }
    value = nearest(digits, static_cast<int>(decimals) - exponent);
    return std::isnan(value) ? Style::Unread : style;
}

} // namespace

void parse_numerals(const Rows &rows, const std::vector<std::size_t> &columns, double *values, std::uint8_t *styles) {
    for (std::size_t row = 0; row < rows.size; ++row) {
        for (std::size_t i = 0; i < columns.size(); ++i) {
            const std::size_t place = i * rows.size + row;
            styles[place] = static_cast<std::uint8_t>(parse(rows.cell(row, columns[i]), values[place]));
        }
    }
}

} // namespace bidopt::text
