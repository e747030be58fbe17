// The right side of the paper's equation 34 on a budget grid, and the linear equation that its bids define.
#pragma once

#include "policy/surface.hpp"
#include "search/query.hpp"
#include "solver/interpolant.hpp"
#include "solver/jacobian.hpp"
#include "solver/layout.hpp"
#include "solver/pool.hpp"
#include "solver/reuse.hpp"
#include "solver/scanner.hpp"

#include <vector>

namespace bidopt {

struct Method {
    double precision; // of the bid search
    // V starts convex under steep curves. While it is this small, taking the lower of two peaks, which loses about a
    // hundredth of it, is not worth the ladder that would rule that out.
    double slight;
    const Pool *pool = nullptr; // stands for the keywords at budgets above `pool_from`
    double pool_from = 0;
};

class Equation {
  public:
    Equation(const Market &market, const Layout &layout, const Method &method, Team &team);

    // Moves to a traffic slice. Only keywords' own profiles need one: a shared profile is a change of clock.
    void use_slice(std::size_t slice);

    // Finds the best bids for V at every node, and sets dV/dT. By the envelope theorem, holding those bids fixed
    // gives the Jacobian J of dV/dT, which is kept for `solve`.
    // Earlier bids are kept wherever that changes dV/dT by less than `tolerance`.
    void evaluate(const std::vector<double> &values, double tolerance, std::vector<double> &growth);

    // Replaces x with the solution y of (I - step J) y = x.
    void solve(double step, std::vector<double> &x);

    // Roughly the nanoseconds used so far, counted rather than timed so that choices based on it are repeatable.
    [[nodiscard]] double work() const { return work_; }

  private:
    struct alignas(64) Item {
        std::size_t first, last; // nodes
        double search_work;
        Scanner *scanner = nullptr; // on equal cells, where the item is one of its batches
        std::size_t batch = 0;
        double work = 0; // of one evaluation and solve, with no search
        Reuse reuse{};
        Reuse::Lanes spends{};        // a day, by the kept bids, times the cost weight
        std::vector<double> landed{}; // their landings
    };

    bool try_reuse(Item &item, double tolerance, double *growth);
    void search(Item &item, Landings &landings, double tolerance, double *growth);
    void keep_bids(Item &item, const Strip &strip, const Landings &landings, double tolerance) const;
    [[nodiscard]] Reuse::Lanes click_costs(Item &item) const;
    double search_keywords(const Item &item, Strip &strip, Landings &landings);
    double search_pool(const Item &item, Landings &landings, double *growth);
    double sweep_family(Family family, const Item &item, Strip &strip, Landings &landings);
    double search_others(const Item &item, Strip &strip, Landings &landings);
    void record(Query<Interpolant> &query, std::size_t k, const Item &item, std::size_t lane, Strip &strip,
                Landings &landings) const;
    [[nodiscard]] Query<Interpolant> query_at(std::size_t node, std::size_t k) const;
    [[nodiscard]] Cost<Interpolant> cost_at(std::size_t node) const;

    const Market &market_;
    const Axis &axis_;
    Method method_;
    Team &team_;
    Interpolant interpolant_;
    std::vector<Scanner> scanners_;
    std::size_t scanned_; // nodes up to this one belong to the scanners
    Jacobian jacobian_;
    std::size_t first_pooled_;
    std::size_t slice_ = 0;
    std::vector<double> rates_;
    std::array<std::vector<std::size_t>, 3> groups_; // keywords by Family, then those with no formula
    std::vector<Item> items_;
    std::vector<Landings> landings_; // one a worker
    std::vector<float> guesses_;     // the last bids, by [strip][keyword][lane]
    std::vector<double> margins_;    // at each node when those were found
    std::vector<std::size_t> hints_; // each node's last choice from the pool
    std::vector<Item *> stale_;
    double floor_revenue_ = 0; // a day, with every keyword at its lowest bid
    double work_ = 0;
};

} // namespace bidopt
