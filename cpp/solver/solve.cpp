#include "solver/solve.hpp"

#include "solver/refinement.hpp"

#include <algorithm>
#include <utility>

namespace bidopt {
namespace {

// The best pass so far.
struct Result {
    Pass pass;
    Estimate estimate;
    Status status;
};

Solution nothing_to_earn(const Market &market, const SolveRequest &request) {
    SurfaceData data;
    data.budget = request.budget;
    data.horizon = request.horizon;
    data.axis.nodes = {0, request.budget > 0 ? request.budget : 1};
    data.times = {0, request.horizon > 0 ? request.horizon : 1};
    data.values.resize(data.rows() * data.columns());
    return {std::make_shared<Surface>(std::move(data), market.cost_weight()), {}};
}

// Scales V so that V(budget, horizon) falls by `excess`, and returns how far it fell.
double lower(Pass &pass, double excess) {
    const double value = pass.value();
    if (excess > 0) {
        SurfaceData data = pass.surface->data();
        for (double &control : data.values) {
            control *= (1 - excess / value) * (1 - options::past_rounding);
        }
        pass.surface = std::make_shared<Surface>(std::move(data), pass.searched->cost_weight());
    }
    return value - pass.value();
}

Solution finish(const Problem &problem, Result result, const Work &work, Team &team) {
    const std::optional<double> excess = result.estimate.excess;
    const double lowered = lower(result.pass, excess ? *excess : excess_over_bound(problem, result.pass, team));
    Summary summary;
    summary.status = result.status;
    summary.correction = result.pass.correction + lowered;
    summary.error = std::max(result.estimate.error, result.pass.correction) + lowered;
    summary.value_error = std::max(result.estimate.value_error, lowered);
    summary.regret = result.estimate.regret;
    summary.passes = work.passes();
    summary.keywords_searched = result.pass.searched->size();
    summary.work = work.done();
    return {result.pass.surface, summary};
}

// What a solve with a limit on its work falls back on.
Result rough_result(const Problem &problem, Work &work, Team &team) {
    const Pass first = rough_pass(problem, 0, work, team);
    const Pass second = rough_pass(problem, 1, work, team);
    return {second, rough_estimate(problem, first, second), Status::WorkLimit};
}

} // namespace

Solution solve(const Market &market, const SolveRequest &request, Team &team) {
    Work work;
    const Problem problem(market, request, work, team);
    if (!problem.worth_solving()) {
        return nothing_to_earn(market, request);
    }
    std::optional<Result> best;
    if (request.max_work < HUGE_VAL) {
        best = rough_result(problem, work, team);
        work.stop_at(request.max_work);
    }
    try {
        Refinement refinement(problem, request, work, team);
        Pass coarse = refinement.solve();
        if (best) {
            best = {coarse, rough_estimate(problem, best->pass, coarse), Status::WorkLimit};
        }
        do {
            refinement.refine();
            const Pass fine = refinement.solve();
            const Estimate estimate = refinement.estimate(coarse, fine);
            best = {fine, estimate, refinement.status()};
            coarse = fine;
        } while (refinement.worth_refining());
    } catch (const LimitExceeded &) {
        if (!best) {
            throw;
        }
        if (best->status != Status::Solved && work.done() > request.max_work) {
            best->status = Status::WorkLimit;
        } else if (best->status == Status::WorkLimit) {
            best->status = Status::Inaccurate;
        }
    }
    return finish(problem, *best, work, team);
}

} // namespace bidopt
