// The budget grid: equal cells from zero, where V may jump, then cells that grow.
#pragma once

#include "kernels/cubic.hpp"
#include "options.hpp"

#include <algorithm>
#include <cstddef>
#include <vector>

namespace bidopt {

// V on one interval: V(right end - d) = top - d (c1 + d (c2 + d c3)). Measured down from the right end, a small price
// loses no precision against a large V.
struct Piece {
    double top, c1, c2, c3;

    [[nodiscard]] Derivatives<double> drop(double d) const { return cubic_at(c1, c2, c3, d); }
    [[nodiscard]] double at(double d) const { return top - drop(d).value; }
    [[nodiscard]] double slope(double d) const { return drop(d).first; }
};

// V just under node i + 1, on equal cells where V may jump. A cell that rises far more than its neighbours holds a
// jump, and the cells are laid out so that jumps fall on nodes.
inline double limit_below(const double *values, std::size_t i, std::size_t cells) {
    const double before = i > 0 ? values[i] - values[i - 1] : 0;
    const double after = i + 1 < cells ? values[i + 2] - values[i + 1] : 0;
    const double own = values[i + 1] - values[i];
    const double usual = std::max({before, after, 0.0});
    // From the cell's own rise to its neighbour's, without a step that would upset the march.
    return own <= options::jump_rise * usual
               ? values[i + 1]
               : values[i] + std::max(2 * options::jump_rise * usual - own, std::min(std::max(before, 0.0), usual));
}

// For each key, the last of `size` rising edges that is not above it, or 0. The searches take turns, since each step of
// one must wait for the step before.
inline void locate(const double *edges, std::size_t size, const double *keys, std::size_t count, std::size_t *found) {
    std::fill_n(found, count, 0);
    for (std::size_t half = size / 2; half > 0; size -= half, half = size / 2) {
        for (std::size_t i = 0; i < count; ++i) {
            found[i] += edges[found[i] + half] <= keys[i] ? half : 0;
        }
    }
}

struct Axis {
    std::vector<double> nodes; // increasing from 0; interval i runs from node i to node i + 1
    std::size_t uniform = 0;   // how many intervals, from the first, have one width

    [[nodiscard]] std::size_t intervals() const { return nodes.size() - 1; }
    [[nodiscard]] double width(std::size_t i) const { return nodes[i + 1] - nodes[i]; }

    // A budget this close under a node counts as on it, so that rounding cannot put it on the wrong side of a jump.
    [[nodiscard]] double fuzz() const { return uniform > 0 ? options::node_rounding * nodes[1] : 0; }

    // The interval that holds `budget`, or `last` if that is lower.
    [[nodiscard]] std::size_t find(double budget, std::size_t last) const {
        budget += fuzz();
        if (budget < nodes[uniform]) {
            return budget > 0 ? std::min({static_cast<std::size_t>(budget / nodes[1]), uniform - 1, last}) : 0;
        }
        const std::size_t low = std::min(uniform, last);
        std::size_t found = 0;
        locate(&nodes[low], last - low + 1, &budget, 1, &found);
        return low + found;
    }

    // The interval that holds `budget`, found by stepping from `interval`. That is quicker for budgets that come in
    // order.
    [[nodiscard]] std::size_t walk(double budget, std::size_t interval) const {
        budget += fuzz();
        while (interval + 1 < intervals() && nodes[interval + 1] <= budget) {
            ++interval;
        }
        while (interval > 0 && nodes[interval] > budget) {
            --interval;
        }
        return interval;
    }
};

} // namespace bidopt
