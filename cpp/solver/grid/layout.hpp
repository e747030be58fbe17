// Chooses the budget grid for each pass of the default method.
#pragma once

#include "policy/surface.hpp"
#include "solver/grid/difference.hpp"
#include "solver/grid/lattice.hpp"
#include "solver/problem.hpp"

#include <vector>

namespace bidopt {

class Layout {
  public:
    // The grid for a first pass that aims at `tol`.
    Layout(const Problem &problem, const Lattice &lattice, double tol, Team &team);

    [[nodiscard]] const Axis &axis() const { return axis_; }
    [[nodiscard]] Cells cells() const;
    [[nodiscard]] const std::vector<Zone> &zones() const { return zones_; }
    // The last node of the zones, or 0.
    [[nodiscard]] std::size_t zoned() const { return zones_.empty() ? 0 : zones_.back().node(zones_.back().last); }
    [[nodiscard]] const Lattice &lattice() const { return lattice_; }

    // Measures a surface that was solved on this layout.
    [[nodiscard]] Ripples ripples(const Surface &surface) const;

    // The errors to aim for, from a tenth of the budget up and below that.
    struct Aim {
        double tenth, high, low;
        [[nodiscard]] double at(double budget) const { return budget >= tenth ? high : low; }
    };

    // Makes the grid finer, most where `last` (the previous two passes; null after the first) or the last pass's ripple
    // misses the aim, for at most about `growth` times the work. Throws LimitExceeded.
    void refine(const Difference *last, const Ripples &ripples, const Aim &aim, double growth);

    // Whether the next pass's cells among blurred jumps will be finer. At a tick they stay, if the jumps inside are
    // small.
    [[nodiscard]] bool halves_cells(const Ripples &ripples, double allowed) const;

    // What was measured on equal cells that are no longer being refined, so that passes no longer show it.
    struct Settled {
        double error = 0, bias = 0;
    };
    [[nodiscard]] Settled settled() const { return settled_; }

  private:
    struct Width {
        double budget, width;
    };

    void start_blurred_zone(const Problem &problem);
    void refine_blurred_zone(const Ripples &ripples, const Aim &aim, double growth);
    void start_zone(const Problem &problem, double all_in, Team &team);
    void start_widths(const Problem &problem, double all_in, double tol);
    double refine_widths(const Difference *last, const Aim &aim);
    void refine_fine_zone(const Difference *last, const Ripple &ripple, const Aim &aim, double growth);
    // Whether V is level on each equal cell.
    [[nodiscard]] bool exact() const {
        return cell_ > 0 &&
               (lattice_.exact ? cell_ == lattice_.unit : cell_ < lattice_.price_step * (1 + options::count_rounding));
    }
    void build();
    void add_zones(Axis &axis);
    [[nodiscard]] std::size_t middle_stride() const;
    [[nodiscard]] double width_at(double budget) const;

    Lattice lattice_;
    bool everywhere_; // the promise's
    double top_;
    bool cornered_;            // so many clicks that chance may not round off V's shoulder within a cell
    bool may_nest_;            // the largest jumps can be put on nodes, and a second set of ladders is affordable
    bool coarse_tick_;         // V can bend within a tick
    double cell_ = 0;          // width of the fine zone's cells
    double reach_ = 0;         // and the budget that they cover
    double middle_shrink_ = 1; // of the middle zone's cells, from the width that they start at
    double middle_reach_ = 0;
    double compared_ = 0;   // the last two passes both had equal cells well beyond this budget
    double edge_width_ = 0; // of the first cell above the zones
    Settled settled_;
    std::vector<Width> widths_;
    std::vector<Zone> zones_;
    Axis axis_;
};

} // namespace bidopt
