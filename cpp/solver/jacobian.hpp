// J, the derivative of dV/dT at each node in V at each node, for fixed bids.
#pragma once

#include "kernels/kernels.hpp"
#include "solver/interpolant.hpp"
#include "solver/ladders.hpp"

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

// Different threads may fill different rows.
class Jacobian {
  public:
    // With `sparse`, rows of equal cells list their entries instead of holding every node within reach.
    Jacobian(const Axis &axis, bool sparse);

    // For a run of nodes of equal cells: start_rows, add_clicks for each stretch with the same bid, then finish_rows.
    void start_rows(std::size_t first, std::size_t last);
    void add_clicks(std::size_t from, std::size_t to, bool final, double rate, double chance, const View<Tap> &taps);
    void finish_rows(std::size_t first, std::size_t last);

    // Factors on the rows, from node 0.
    double *scales() { return scales_.data(); }

    // For the nodes of a strip.
    void set_rows(std::size_t first, std::size_t last, const Landings &landings, const Interpolant &interpolant);

    [[nodiscard]] std::size_t entries(std::size_t node) const {
        return rows_[node].size() + (node < lists_.size() ? 2 * lists_[node].size() : 0);
    }

    // Replaces x with the solution y of (I - step J) y = x.
    void solve(double step, std::vector<double> &x);

  private:
    void add_taps(std::size_t node, double rate, double chance, const View<Tap> &taps);

    std::size_t uniform_;
    std::vector<std::vector<double>> rows_; // rows_[j][n] is the entry for node j + 1 - n
    std::vector<std::vector<Tap>> lists_;   // the entries under the diagonal, if sparse
    std::vector<double> scales_, offsets_, couplings_;
};

} // namespace bidopt
