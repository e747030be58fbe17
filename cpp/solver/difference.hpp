// Measures one surface against another over every budget and time.
#pragma once

#include "policy/surface.hpp"

#include <vector>

namespace bidopt {

struct Difference {
    double high = 0;           // from a tenth of the budget up
    double low = 0;            // below that
    double on_equal_cells = 0; // where both surfaces have them
    double at_edge = 0;        // at the top of the fine surface's equal cells, which shows what lies just beyond them
    std::vector<double> by_interval; // of the fine surface

    // With `forgive_jumps`, differences of more than `allowed` that only come from a jump's exact place within a very
    // narrow cell are left out: no grid can place a jump that is on no lattice.
    Difference(const Surface &coarse, const Surface &fine, bool forgive_jumps, double allowed);
};

} // namespace bidopt
