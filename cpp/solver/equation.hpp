// The right side of the paper's equation 34 on a budget grid, and the linear equation that its bids define.
#pragma once

#include "search/query.hpp"
#include "solver/interpolant.hpp"
#include "solver/ladders.hpp"
#include "solver/pool.hpp"

#include <vector>

namespace bidopt {

struct Method {
    double precision;           // of the bid search
    const Pool *pool = nullptr; // stands for the keywords at budgets above `pool_from`
    double pool_from = 0;
};

class Equation {
  public:
    Equation(const Market &market, const Axis &axis, const Method &method, Team &team);

    // Moves to a traffic slice. Only keywords' own profiles need one: a shared profile is a change of clock.
    void use_slice(std::size_t slice);

    // Finds the best bids for V at every node, and sets dV/dT. By the envelope theorem, holding those bids fixed
    // gives the Jacobian J of dV/dT, which is kept for `solve`.
    void evaluate(const std::vector<double> &values, std::vector<double> &growth);

    // Replaces x with the solution y of (I - step J) y = x.
    void solve(double step, std::vector<double> &x);

    // Roughly the nanoseconds used so far, counted rather than timed so that choices based on it are repeatable.
    [[nodiscard]] double work() const { return work_; }

  private:
    struct Item {
        std::size_t first, last; // nodes
        double work;
        std::size_t entries; // in its rows
    };
    struct alignas(64) Scratch {
        std::vector<std::vector<Moments>> landings; // for each node of an item, by intervals below it
    };

    double scan_equal_cells(const Item &item, double *growth);
    double search_keywords(const Item &item, Scratch &scratch, double *growth);
    double search_pool(const Item &item, Scratch &scratch, double *growth);
    void record(Query<Interpolant> &query, double rate, std::size_t node, std::vector<Moments> &landings) const;
    void make_row(std::size_t node, std::vector<Moments> &landings);
    [[nodiscard]] Cost<Interpolant> cost_at(std::size_t node) const;

    const Market &market_;
    const Axis &axis_;
    Method method_;
    Team &team_;
    Interpolant interpolant_;
    Ladders ladders_;
    std::size_t first_pooled_;
    std::size_t slice_ = 0;
    std::vector<double> rates_;
    std::vector<Item> items_;
    std::vector<Scratch> scratch_;
    std::vector<float> guesses_;            // each searched node's last bids
    std::vector<std::vector<double>> rows_; // of J: rows_[j][n] is the entry for node j + 1 - n
    std::vector<double> offsets_, couplings_;
    double work_ = 0;
};

} // namespace bidopt
