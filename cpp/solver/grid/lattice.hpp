// Where V jumps. It does so at each budget that first affords some sequence of bids and prices.
#pragma once

#include "solver/problem.hpp"

namespace bidopt {

struct Lattice {
    double first = 0;   // the lowest first useful bid whose jump matters; 0 if V can be treated as continuous
    double last = 0;    // the highest such bid
    double ignored = 0; // the most that V can jump at a first bid that was left out
    double base = 0;    // cells should divide this, so that the largest jumps fall on nodes
    double unit = 0;    // every jump is at a multiple of this; 0 if there is no such amount
    double grain = 0;   // `unit` if cells can reach it; or else one that they can, for the largest jumps; or 0
    bool exact = false; // every price is a multiple of `unit` too, so V is level between them
    bool free = false;  // some clicks cost nothing and need only a positive budget; `unit` is then half of the amount

    // The default may blur the jumps, and not try to put each on a node. `unit` and `grain` are then 0.
    bool blurred = false;
    double tick = 0;       // the campaign's, if blurred: a solve then stops once values at its multiples are right
    double price_step = 0; // likewise what `unit` was, if V's steps of that width matter
    double step_bias = 0;  // about what cells that are wider than those steps take from V

    Lattice() = default;

    // Keeps the jumps that matter to the problem's promise.
    explicit Lattice(const Problem &problem);

    // The widest cell that suits the lattice and is no wider than `wanted`, or the unit where that is exact.
    [[nodiscard]] double cell(double wanted) const;

    // Whether V has tall jumps in many places, as when keywords have their own large lowest bids, like fitted ones.
    [[nodiscard]] bool scattered() const { return last > first && last > options::few_ticks * tick; }

    // Whether cells can be made fine enough to put every jump on a node.
    [[nodiscard]] bool reachable() const { return unit > 0 && last <= options::reachable_units * unit; }

  private:
    std::vector<double> bids_that_matter(const Problem &problem);
    void find_units(const Market &market, const std::vector<double> &matter);
    [[nodiscard]] bool worth_following(const Problem &problem, std::size_t lowest_bids) const;
    void blur(const Problem &problem);
};

} // namespace bidopt
