// Integrates the equation from no time left to the horizon.
#pragma once

#include "solver/equation.hpp"

#include <functional>
#include <vector>

namespace bidopt {

// V at the nodes, as a cubic in time on each step.
struct Trajectory {
    std::vector<double> times;    // ends of the steps, from 0
    std::vector<double> controls; // Bezier control rows: one at each end of a step, and two inside it
};

struct Stepping {
    double horizon;
    std::size_t slices;                         // equal parts of the horizon, between which the equation changes
    double tolerance;                           // on each step's error, in value
    const std::vector<double> *times = nullptr; // take these steps instead of choosing them
};

// `after_step` gets the time reached, and may throw.
Trajectory march(Equation &equation, std::size_t nodes, const Stepping &stepping,
                 const std::function<void(double)> &after_step);

} // namespace bidopt
