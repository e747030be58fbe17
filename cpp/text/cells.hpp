// Finding the cells of delimited text. Mirrors bidopt.tables.cells.
#pragma once

#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string_view>

namespace bidopt::text {

// A break is a delimiter or a newline that is not inside quotes.
struct BreakCount {
    std::size_t breaks = 0;
    std::size_t newlines = 0;
    bool well_quoted = true; // every quote stands where RFC 4180 allows one
};

// Upper bounds: those inside quotes are counted too.
BreakCount most_breaks(std::string_view text, char delimiter);

// Writes the position of each break from `begin` on, and the indices of those that are newlines. `text` must have a
// newline at `begin` and at its end, and the outputs room for `most_breaks` of that part.
BreakCount find_breaks(std::string_view text, std::size_t begin, char delimiter, std::int32_t *breaks,
                       std::int64_t *newlines);

struct Rows {
    std::string_view text;
    const std::int32_t *breaks;
    std::size_t break_count;
    const std::int64_t *first;  // for each row, the index in `breaks` of the newline before it
    const std::int64_t *widths; // for each row, its number of cells
    std::size_t size;

    // Without its outer quotes. A row that is too short gives an empty cell.
    [[nodiscard]] std::string_view cell(std::size_t row, std::size_t column) const {
        if (column >= static_cast<std::size_t>(widths[row])) {
            return {};
        }
        const std::size_t index = static_cast<std::size_t>(first[row]) + column;
        require(index < break_count && index + 1 < break_count);
        const std::size_t start = static_cast<std::size_t>(breaks[index]) + 1;
        const auto end = static_cast<std::size_t>(breaks[index + 1]);
        require(start <= end && end < text.size());
        const std::size_t quoted = end - start >= 2 && text[start] == '"' ? 1 : 0;
        return {text.data() + start + quoted, end - start - 2 * quoted};
    }

    static void require(bool holds) {
        if (!holds) {
            throw std::invalid_argument("the cells do not fit their text");
        }
    }
};

} // namespace bidopt::text
