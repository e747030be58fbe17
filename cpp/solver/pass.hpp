// One pass: the equation marched from no time left to the horizon, on one budget grid, and stored as a surface.
#pragma once

#include "solver/bids/searched.hpp"
#include "solver/problem.hpp"

#include <functional>
#include <memory>

namespace bidopt {

struct Pass {
    std::shared_ptr<const Market> searched; // the campaign's keywords, or those that stood in for them
    double misfit = 0;                      // of the stand-ins, as in StandIns::Choice
    double worst_misfit = 0;
    double lost_jump = 0; // the most that V can jump where a pool has smoothed it
    std::shared_ptr<Surface> surface{};
    double correction = 0; // the most that storing moved a value
    double work = 0;

    [[nodiscard]] double value() const { return surface->value(surface->budget(), surface->horizon()); }
};

// A pass that will search every keyword. The market must outlive it.
Pass over_every_keyword(const Market &market);

// Fills in a pass whose keywords are chosen. `step_tolerance` is the error allowed in one time step, and `progress`
// gets the share of the pass that is done.
Pass run(Pass pass, const Problem &problem, const Layout &layout, const Method &method, double step_tolerance,
         Work &work, Team &team, const std::function<void(double)> &progress);

// A pass of well under a millisecond, good to a few percent. It searches a small sample of the keywords and takes V to
// be smooth. Each `fineness` from 0 up is closer than the last.
Pass rough_pass(const Problem &problem, int fineness, Work &work, Team &team);

} // namespace bidopt
