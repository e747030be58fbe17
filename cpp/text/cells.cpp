#include "text/cells.hpp"

#include <algorithm>

namespace bidopt::text {

BreakCount most_breaks(std::string_view text, char delimiter) {
    constexpr std::size_t run = 240; // counts that fit a byte let the loop use whole vectors
    BreakCount count;
    for (std::size_t start = 0; start < text.size(); start += run) {
        std::uint8_t delimiters = 0;
        std::uint8_t newlines = 0;
        for (const char letter : text.substr(start, run)) {
            delimiters = static_cast<std::uint8_t>(delimiters + (letter == delimiter ? 1 : 0));
            newlines = static_cast<std::uint8_t>(newlines + (letter == '\n' ? 1 : 0));
        }
        count.breaks += std::size_t{delimiters} + newlines;
        count.newlines += newlines;
    }
    return count;
}

BreakCount find_breaks(std::string_view text, std::size_t begin, char delimiter, std::int32_t *breaks,
                       std::int64_t *newlines) {
    const auto may_touch_quote = [&](char letter) { return letter == delimiter || letter == '\n' || letter == '"'; };
    BreakCount count;
    for (std::size_t at = begin; at < text.size(); ++at) {
        const std::size_t quote = std::min(text.find('"', at), text.size());
        while (at < quote) {
            const std::size_t line_end = std::min(text.substr(0, quote).find('\n', at), quote);
            // Written always and kept only at a delimiter, so there is no branch. The last newline leaves the room.
            for (; at < line_end; ++at) {
                breaks[count.breaks] = static_cast<std::int32_t>(at);
                count.breaks += text[at] == delimiter ? 1 : 0;
            }
            if (at < quote) {
                newlines[count.newlines++] = static_cast<std::int64_t>(count.breaks);
                breaks[count.breaks++] = static_cast<std::int32_t>(at++);
            }
        }
        if (quote == text.size()) {
            break;
        }
        at = text.find('"', quote + 1);
        if (at == std::string_view::npos || !may_touch_quote(text[quote - 1]) || !may_touch_quote(text[at + 1])) {
            count.well_quoted = false;
            break;
        }
    }
    return count;
}

} // namespace bidopt::text
