// Chooses the budget grid for each pass of the default method.
#pragma once

#include "policy/surface.hpp"
#include "solver/difference.hpp"
#include "solver/lattice.hpp"

#include <vector>

namespace bidopt {

// What is known of V before the first pass.
struct Forecast {
    const Frontier &frontier;
    double top;        // V is level above this budget, or it is the budget solved for
    double value;      // about V at the top
    double free_spend; // and the profit and clicks, over the horizon, with no budget
    double free_profit;
    double free_clicks;
    double all_in;     // a budget so small that it is all bid on one click; 0 if not known
    double keywords;
    double tol;
};

class Layout {
  public:
    Layout(const Forecast &forecast, const Lattice &lattice);

    [[nodiscard]] const Axis &axis() const { return axis_; }
    [[nodiscard]] Cells cells() const;

    // Makes every part of the grid finer, most where `last` (the previous two passes; null after the first) differs by
    // more than `allowed`. Throws LimitExceeded.
    void refine(const Difference *last, double allowed);

    // The error measured on equal cells that are no longer being refined, so that passes no longer show it.
    [[nodiscard]] double settled_error() const { return settled_error_; }

  private:
    struct Width {
        double budget, width;
    };

    void build();
    [[nodiscard]] double width_at(double budget) const;

    const Lattice &lattice_;
    double top_;
    double cell_ = 0;  // width of the equal cells
    double reach_ = 0; // and the budget that they cover
    double settled_error_ = 0;
    std::vector<Width> widths_;
    Axis axis_;
};

} // namespace bidopt
