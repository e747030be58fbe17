// Turns a march into the control values of a surface.
#pragma once

#include "policy/surface.hpp"
#include "solver/march.hpp"

#include <functional>

namespace bidopt {

// The result rises with budget and with time, and stays under ceiling(time), as the true V does. Enforcing that moves
// no value by more than the march's own error. V is level from the last node up to `budget`.
SurfaceData make_net(const Layout &layout, Trajectory path, double budget,
                     const std::function<double(double)> &ceiling);

} // namespace bidopt
