// The equation with each bid taken from a list, and weighed against a table of V after each price.
//
// What a price takes from V is the same for every keyword. So weighing a bid is a few multiply-adds in single
// precision, whatever its curve and whatever V's shape. That is good to about a part in 100,000, which suits the
// default.
//
// On the equal cells, V is marched both at each node and just under it. A jump on a node is then exact, however small,
// and with cells of one tick that is every jump at which the budget first affords a bid.
#pragma once

#include "solver/bids/menus.hpp"
#include "solver/grid/interpolant.hpp"
#include "solver/grid/layout.hpp"
#include "solver/march/equation.hpp"
#include "solver/march/jacobian.hpp"

#include <optional>
#include <vector>

namespace bidopt {

class Tabled final : public Equation {
  public:
    // The layout may have one zone of equal cells. Neighbouring bids differ by up to `spacing` of their size.
    Tabled(const Market &market, const Layout &layout, double spacing, Team &team);

    // Each node of the equal cells but the first comes twice: for V just under it, and then for V at it.
    [[nodiscard]] const std::vector<double> &budgets() const override { return budgets_; }
    void use_slice(std::size_t slice) override;
    void evaluate(const std::vector<double> &values, double tolerance, bool close,
                  std::vector<double> &growth) override;
    void solve(double step, std::vector<double> &x) override;
    [[nodiscard]] double work() const override { return work_; }

  private:
    // Rows of a table whose prices take one lane's budget into the same interval.
    struct Run {
        double depth; // in that interval, of a price of 0
        std::uint32_t lane, node, interval, first_row, end_row;
    };

    // The first row whose price is over one lane's budget. No bid pays that much, but one near the budget is read
    // between this row and the one before. So its entry lies on the line from that row through a budget of 0, where V
    // is 0.
    struct Overdraft {
        double ratio; // how far its price is over the budget, in units of how far the row before is under it
        std::size_t node, entry;
    };

    // Up to table_lanes neighbouring nodes, either all on equal cells or all above them.
    struct Batch {
        std::size_t first, last;
        std::vector<std::uint32_t> counts{}; // how many of each keyword's bids its budgets can place
        std::vector<Run> runs{};
        std::vector<Overdraft> overdrafts{};
        std::vector<float> table{}; // above the equal cells, by [row][lane]
        double fill_work = 0;
        double work = 0; // of its last scan
    };

    // What J takes the clicks at one budget to do: they leave from `left - half` to `left + half` cells of it.
    struct Move {
        double clicks, left, half;
    };

    // The place in `budgets` of V at a node.
    [[nodiscard]] std::size_t place(std::size_t node) const { return node + std::min(node, axis_.uniform); }
    [[nodiscard]] const Menus &menus(const Batch &batch) const {
        return *(batch.first <= axis_.uniform ? equal_menus_ : upper_menus_); // NOLINT(*-unchecked-optional-access)
    }
    void add_batch(std::size_t first, std::size_t last);
    void load(const std::vector<double> &values);
    void find_runs(Batch &batch) const;
    void fill(Batch &batch) const;
    void scan(Batch &batch, Landings &landings, bool with_jacobian, double *growth);
    // These take the moments of the prices that the best bids at each node pay in a day.
    void set_moves(const Batch &batch, const Moments *paid_at);
    void set_rows(const Batch &batch, const Moments *paid, Landings &landings);

    const Market &market_;
    const Axis &axis_;
    Team &team_;
    bool level_;      // whether V is level on each equal cell
    double unit_ = 0; // of the money in the tables
    CellRows cell_rows_;
    PriceRows price_rows_;
    std::optional<Menus> equal_menus_, upper_menus_;
    Interpolant interpolant_;
    Jacobian jacobian_; // of the nodes above the equal cells
    std::vector<double> budgets_;
    std::vector<Batch> batches_;
    std::vector<Landings> landings_; // one a worker
    std::vector<double> rates_;
    std::vector<double> row_prices_;
    std::vector<float> equal_table_;
    std::vector<double> at_nodes_;
    std::vector<Piece> pieces_; // V on each interval, in units
    std::vector<Move> moves_;   // at each of `budgets` on the equal cells
    std::vector<double> areas_; // under the solution of `solve`, up to each node of the equal cells
    double last_work_ = 0;      // of one evaluation
    double work_ = 0;
};

} // namespace bidopt
