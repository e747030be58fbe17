// Integrates the equation from no time left to the horizon.
//
// The steps are implicit, so their length follows accuracy and not the click rate. The method is a third-order, stiffly
// accurate Runge-Kutta method of four stages, the first explicit and the others with one diagonal: an ESDIRK, the
// family reviewed by Kennedy and Carpenter (NASA/TM-2016-219173). march.cpp derives its tableau. Each stage fixes the
// bids at a predicted V and solves the linear equation that they define, which is one round of policy iteration. An
// error in the bids costs only its square, so one round is nearly always enough. That fails where two far-apart bids
// are about equally good over a range of budgets, as at the ends of a hollow in a curve.
#pragma once

#include "solver/march/equation.hpp"
#include "solver/promise.hpp"

#include <functional>
#include <vector>

namespace bidopt {

// V at the equation's budgets, as a cubic in time on each step.
struct Trajectory {
    std::vector<double> times;    // ends of the steps, from 0
    std::vector<double> controls; // Bezier control rows: one at each end of a step, and two inside it
};

struct Stepping {
    const Promise &promise; // gives the horizon, and how much an error matters at each budget
    std::size_t slices;     // equal parts of the horizon, between which the equation changes
    double tolerance;       // on each step's error, in value
    bool switching;         // whether best bids leap between far-apart peaks, so that a stage needs several rounds
};

// `after_step` gets the time reached, and may throw.
Trajectory march(Equation &equation, const Stepping &stepping, const std::function<void(double)> &after_step);

} // namespace bidopt
