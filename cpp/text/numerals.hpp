// Reading bare numerals: digits, at most one decimal point or comma, and perhaps an exponent.
#pragma once

#include "text/cells.hpp"

#include <vector>

namespace bidopt::text {

// What a cell shows about the file's decimal mark. Mirrors bidopt.tables.numerals.
enum class Style : std::uint8_t { Neutral, Point, Comma, MaybePoint, MaybeComma, Unread };

// Writes each cell's nearest double and its Style, as [column, row]. An empty cell is NaN. A cell that is not a bare
// numeral, or has too many digits to round exactly here, is Unread and left to the general reader.
void parse_numerals(const Rows &rows, const std::vector<std::size_t> &columns, double *values, std::uint8_t *styles);

} // namespace bidopt::text
