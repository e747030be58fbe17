// The equation with each bid found by a search that is exact to any precision that is asked for.
//
// On equal cells, a Scanner weighs a ladder of bids. Above them, Newton's method finds the peak for curves with
// formulas, a strip of nodes at a time, and the searches of search/ take the other curves and the places where V is not
// concave.
#pragma once

#include "policy/surface.hpp"
#include "search/query.hpp"
#include "solver/bids/reuse.hpp"
#include "solver/bids/scanner.hpp"
#include "solver/grid/interpolant.hpp"
#include "solver/grid/layout.hpp"
#include "solver/march/equation.hpp"
#include "solver/march/jacobian.hpp"

#include <vector>

namespace bidopt {

struct Method {
    double precision; // of the bid search
    // V starts convex under steep curves. While it is this small, taking the lower of two peaks, which loses about a
    // hundredth of it, is not worth the ladder that would rule that out.
    double slight;
    double spacing = 0;      // if positive, bids are not searched for but listed this far apart; see Tabled
    bool everywhere = false; // the promise's
    bool switching = false;  // see Stepping
};

class Searched final : public Equation {
  public:
    Searched(const Market &market, const Layout &layout, const Method &method, Team &team);

    [[nodiscard]] const std::vector<double> &budgets() const override { return axis_.nodes; }
    void use_slice(std::size_t slice) override;
    void evaluate(const std::vector<double> &values, double tolerance, bool close,
                  std::vector<double> &growth) override;
    void solve(double step, std::vector<double> &x) override;
    [[nodiscard]] double work() const override { return work_; }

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
    std::vector<double> rates_;
    std::array<std::vector<std::size_t>, 3> groups_; // keywords by Family, then those with no formula
    std::vector<Item> items_;
    std::vector<Landings> landings_; // one a worker
    std::vector<float> guesses_;     // the last bids, by [strip][keyword][lane]
    std::vector<double> margins_;    // at each node when those were found
    std::vector<Item *> stale_;
    double floor_revenue_ = 0; // a day, with every keyword at its lowest bid
    double work_ = 0;
};

} // namespace bidopt
