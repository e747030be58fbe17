// The two ways to compute V: the solver's own method, and the paper's Fig. 1.
#pragma once

#include "model/market.hpp"
#include "options.hpp"
#include "policy/surface.hpp"
#include "runtime/team.hpp"

#include <cmath>
#include <memory>
#include <optional>

namespace bidopt {

struct SolveRequest {
    double budget;
    double horizon;
    std::optional<double> tol{};           // none for the default promise; see promise.hpp
    double max_work = HUGE_VAL;            // in the unit of work.hpp
    double pass_work = options::pass_work; // no pass is begun that is likely to take much more
    bool may_stand_in = true;              // otherwise every keyword is searched at every node
};

// In the order of STATUSES in bidopt/policy/summary.py.
enum class Status : std::uint8_t {
    Solved,      // the promise was kept
    WorkLimit,   // stopped by max_work
    Approximate, // it was kept for the bids, and keeping it for the values would cost far more than it earns
    Inaccurate,  // stopped by the solver's own limits, or because finer passes gained nothing
};

// How a solve ended and what it did. Errors are estimates, in money.
struct Summary {
    Status status = Status::Solved;
    double error = 0;       // the largest in V, over all budgets and times
    double value_error = 0; // the largest with the whole horizon left, from a tenth of the budget up
    double regret = 0;      // what the bids lose against the best ones, from the full budget and horizon
    double correction = 0;  // the most that a value was moved to keep V rising and under its bounds
    int passes = 0;
    std::size_t keywords_searched = 0; // in the last pass
    double work = 0;
};

struct Solution {
    std::shared_ptr<Surface> surface;
    Summary summary;
};

// Makes passes on finer and finer grids until two in a row agree as closely as was promised, and keeps the finer.
// Throws LimitExceeded if not even two passes fit in memory.
Solution solve(const Market &market, const SolveRequest &request, Team &team);

struct UniformSolution {
    std::shared_ptr<Surface> surface; // null if the march diverged
    double error = 0;
    bool stable = true;    // whether every step was short enough to keep V in order
    double safe_steps = 0; // a number of time steps that is sure to be
};

// The paper's Fig. 1. Its error is measured against `solve` at `tol`.
UniformSolution solve_uniform(const Market &market, double budget, double horizon, std::size_t budget_cells,
                              std::size_t time_steps, double tol, Team &team);

} // namespace bidopt
