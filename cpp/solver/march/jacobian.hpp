// J, the derivative of dV/dT at each node in V at each node, for fixed bids.
#pragma once

#include "kernels/kernels.hpp"
#include "solver/grid/interpolant.hpp"

#include <vector>

namespace bidopt {

// Where the clicks of a strip of nodes take the budget, in the layout of Strip::landings.
struct Landings {
    std::vector<double> sums;
    std::size_t deepest = 0;

    void clear() {
        std::fill_n(sums.begin(), 4 * std::size_t{lane_group} * deepest, 0.0);
        deepest = 0;
    }

    void add(std::size_t below, std::size_t lane, const Moments &depths, double weight) {
        for (std::size_t power = 0; power < depths.size(); ++power) {
            sums[(4 * below + power) * lane_group + lane] += weight * depths[power];
        }
        deepest = std::max(deepest, below + 1);
    }
};

// The rows of the nodes above those that are scanned. Different threads may fill different rows.
class Jacobian {
  public:
    // V is straight between the nodes up to `scanned`.
    Jacobian(std::size_t nodes, std::size_t scanned);

    // Factors on the rows, from node 0.
    double *scales() { return scales_.data(); }

    // For the nodes of a strip.
    void set_rows(std::size_t first, std::size_t last, const Landings &landings, const Interpolant &interpolant);

    // The doubles held for these nodes.
    [[nodiscard]] std::size_t entries(std::size_t first, std::size_t last) const;

    // Replaces x with the solution y of (I - step J) y = x. The scanned nodes must hold y already.
    void solve(double step, std::vector<double> &x);

  private:
    std::size_t scanned_;
    std::vector<std::vector<double>> rows_; // rows_[j][n] is the entry for node j + 1 - n
    std::vector<double> scales_, offsets_, couplings_;
};

} // namespace bidopt
