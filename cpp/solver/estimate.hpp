// How far a pass is from the true V, judged by how far it moved from the pass before.
#pragma once

#include "solver/grid/difference.hpp"
#include "solver/grid/layout.hpp"
#include "solver/pass.hpp"

#include <optional>

namespace bidopt {

struct Estimate {
    // Where the promise holds values to tol, and elsewhere. If no grid can place V's jumps, these let one be slightly
    // out of place, as difference.hpp describes, or look only at whole ticks. They decide when a solve stops.
    double high = 0;
    double low = 0;
    // What the solve reports, with nothing forgiven. See Summary.
    double error = 0;
    double value_error = 0;
    double regret = 0;
    std::optional<double> excess; // `excess_over_bound`, where it was looked for
};

// How far the pass's V(budget, horizon) is above its upper bound, or 0. With very many clicks, the true V is closer to
// that bound than to a pass.
double excess_over_bound(const Problem &problem, const Pass &pass, Team &team);

// For `fine`, which was solved on `layout`. `missed` is the ripple that the pass before it could not follow.
Estimate estimate(const Problem &problem, const Layout &layout, const Pass &coarse, const Pass &fine,
                  const Difference &difference, const Ripples &missed, const Ripples &ripples, Team &team);

// A wider estimate, for a pass that follows a rough one and may itself have left out V's jumps.
Estimate rough_estimate(const Problem &problem, const Pass &rough, const Pass &fine);

} // namespace bidopt
