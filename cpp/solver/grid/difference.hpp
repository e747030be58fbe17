// Measures one surface against another over every budget and time.
#pragma once

#include "policy/surface.hpp"
#include "solver/grid/zone.hpp"
#include "solver/promise.hpp"

#include <initializer_list>
#include <vector>

namespace bidopt {

struct Difference {
    double anywhere = 0;           // the largest, with nothing forgiven
    double at_horizon = 0;         // likewise, with the whole horizon left and from a tenth of the budget up
    double typical_at_horizon = 0; // the mean over those budgets, or the one at the full budget if that is more

    double high = 0;                 // where the promise holds values to tol
    double low = 0;                  // elsewhere
    double on_equal_cells = 0;       // where both surfaces have them, weighted as the promise says
    double bias = 0;                 // the mean difference there, which is about what reaches higher budgets
    std::vector<double> by_interval; // of the fine surface, weighted likewise

    // With `forgive_jumps`, what a jump that is out of place by options::jump_slack explains counts as no more than
    // options::forgiven_share of `allowed`. Among equal cells, a budget that is no multiple of a given `tick` counts
    // only in `anywhere` and `at_horizon`.
    Difference(const Surface &coarse, const Surface &fine, const Promise &promise, bool forgive_jumps, double allowed,
               double tick = 0);

    // With nothing forgiven, and every state weighted alike.
    Difference(const Surface &coarse, const Surface &fine)
        : Difference(coarse, fine, {0, true, fine.budget(), fine.horizon(), 0, 0, true}, false, 0) {}
};

// The largest jumps among the equal cells above the budget `from`. Off a lattice, V can be wrong by that much beside
// one. With `two_sides`, jumps on the nodes were marched exactly, and are left out.
struct Jumps {
    double anywhere = 0;
    double at_horizon = 0; // with the whole horizon left, from the budget `tenth` up
    // Jumps that stand out from no neighbour are no more than these: the most that V rises across a cell, as above.
    double rise_anywhere = 0;
    double rise_at_horizon = 0;

    Jumps() = default;
    Jumps(const Surface &surface, double from, double tenth, bool two_sides);
};

// How far V is from smooth towards the top of a zone. Wider cells above would miss that much, and every pass
// would miss it alike, so differences between passes cannot be trusted to show it.
struct Ripple {
    double size = 0;
    double decay = 1; // with each doubling of the budget
    double edge = 0;
    std::vector<double> above; // the most from each of the zone's points up

    // What is known of V's jumps: they lie on nodes, or may be slightly out of place, or were marched on both sides.
    enum class Jumps : std::uint8_t { Placed, Forgiven, Counted };

    Ripple() = default;

    // As seen by cells of each of the `widths`, at every time or only with the whole horizon left.
    Ripple(const Surface &surface, const Zone &zone, std::initializer_list<double> widths, Jumps jumps,
           bool every_time);

    // The most that was seen from a budget up, or `size` if that is more.
    [[nodiscard]] double measured_above(double budget) const;

    // What is likely to be left of it at a budget, or at the edge if that is higher.
    [[nodiscard]] double at(double budget) const;
};

struct Ripples {
    Ripple fine;         // what the middle zone would miss
    Ripple outer;        // what the cells that grow would miss
    Jumps blurred{};     // the jumps inside cells, if they are blurred
    bool nested = false; // whether there was a middle zone

    [[nodiscard]] double at(double budget) const { return outer.at(budget) + (nested ? fine.at(budget) : 0); }
    [[nodiscard]] double size() const { return std::max(outer.size, nested ? fine.size : 0); }
};

} // namespace bidopt
