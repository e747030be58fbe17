// Measures one surface against another over every budget and time.
#pragma once

#include "policy/surface.hpp"
#include "solver/zone.hpp"

#include <initializer_list>
#include <vector>

namespace bidopt {

// Where jumps lie on no lattice that cells can reach, one may be out of place by this share of its budget, or by a
// cell.
constexpr double jump_slack = 0.02;

struct Difference {
    double high = 0;                 // from a tenth of the budget up
    double low = 0;                  // below that
    double on_equal_cells = 0;       // where both surfaces have them
    double bias = 0;                 // the mean difference there, which is about what reaches higher budgets
    std::vector<double> by_interval; // of the fine surface

    // With `forgive_jumps`, what jump_slack explains counts as no more than half of `allowed`.
    Difference(const Surface &coarse, const Surface &fine, bool forgive_jumps, double allowed);
};

// How far V is from smooth towards the top of a zone. Wider cells above would miss that much, and every pass
// would miss it alike, so differences between passes cannot be trusted to show it.
struct Ripple {
    double size = 0;
    double decay = 1; // with each doubling of the budget
    double edge = 0;
    std::vector<double> above; // the most from each of the zone's points up

    Ripple() = default;

    // As seen by cells of each of the `widths`.
    Ripple(const Surface &surface, const Zone &zone, std::initializer_list<double> widths, bool forgive_jumps);

    // The most that was seen from a budget up, or `size` if that is more.
    [[nodiscard]] double measured_above(double budget) const;

    // What is likely to be left of it at a budget, or at the edge if that is higher.
    [[nodiscard]] double at(double budget) const;
};

struct Ripples {
    Ripple fine;         // what the middle zone would miss
    Ripple outer;        // what the cells that grow would miss
    bool nested = false; // whether there was a middle zone

    [[nodiscard]] double at(double budget) const { return outer.at(budget) + (nested ? fine.at(budget) : 0); }
    [[nodiscard]] double size() const { return std::max(outer.size, nested ? fine.size : 0); }
};

} // namespace bidopt
