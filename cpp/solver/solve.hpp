// The two ways to compute V.
#pragma once

#include "model/market.hpp"
#include "policy/surface.hpp"
#include "runtime/team.hpp"

#include <memory>

namespace bidopt {

struct Solution {
    std::shared_ptr<Surface> surface;
    double error = 0;    // estimate of the largest absolute error in V
    bool reached = true; // whether that meets the tolerance
    bool pooled = false;
};

struct Effort {
    bool may_pool = true;   // otherwise every keyword is searched at every node
    double most_work = 4e9; // for one pass, in Equation::work's rough nanoseconds
};

// The default method: passes on finer and finer grids, until two in a row agree to `tol` or the next would take too
// long. Throws LimitExceeded if not even two passes fit in memory.
Solution solve(const Market &market, double budget, double horizon, double tol, const Effort &effort, Team &team);

struct UniformSolution {
    Solution solution;     // with no surface if the march diverged
    bool stable = true;    // whether every step was short enough to keep V in order
    double safe_steps = 0; // a number of time steps that is sure to be
};

// The paper's Fig. 1. Its error is measured against the default method at `tol`.
UniformSolution solve_uniform(const Market &market, double budget, double horizon, std::size_t budget_cells,
                              std::size_t time_steps, double tol, Team &team);

} // namespace bidopt
