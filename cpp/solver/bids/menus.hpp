// A list of bids for each keyword, with each of their prices placed between two rows of a table, for the table kernel.
#pragma once

#include "kernels/kernels.hpp"
#include "model/market.hpp"
#include "runtime/team.hpp"
#include "search/axis.hpp"
#include "solver/bids/listing.hpp"
#include "solver/bids/log_steps.hpp"

#include <algorithm>
#include <vector>

namespace bidopt {

// The table of the equal cells is V itself, since a price moves all their nodes down by the same number of cells. Its
// three rows hold V at the nodes, V just under them, and the jump between the two. The later rows start one node up,
// so that the two ends of a cell lie `next_row` apart.
struct CellRows {
    static constexpr std::ptrdiff_t padding = 2 * table_lanes; // lanes that cannot place a bid read beyond a row's ends

    explicit CellRows(const Axis &axis) : next_row(static_cast<std::ptrdiff_t>(axis.uniform) + 2 * padding) {}

    std::ptrdiff_t next_row;
};

// The table of a batch of other nodes has a row for each of these prices: 0, then equal steps within each doubling.
class PriceRows {
  public:
    // Neighbouring prices differ by at most `spacing` of their size, from about `lowest` up.
    PriceRows(double lowest, double spacing) : steps_(spacing), first_(steps_.step_of(lowest)) {}

    [[nodiscard]] double price(std::size_t row) const { return row > 0 ? steps_.start_of(first_ + row - 1) : 0; }
    [[nodiscard]] std::size_t row_under(double price) const {
        return static_cast<std::size_t>(std::max(steps_.step_of(price) + 1, first_) - first_);
    }

  private:
    LogSteps steps_;
    std::uint64_t first_;
};

class Menus {
  public:
    // The bids that are worth listing. Keyword k's are no higher than tops[k], and neighbours differ by up to `spacing`
    // of their size.
    struct Range {
        const std::vector<double> &tops;
        double spacing;
    };

    // For the equal cells, or with `rows` for the nodes above them. Amounts of money are held as multiples of `unit`,
    // so that any currency fits in single precision. Throws LimitExceeded.
    Menus(const Market &market, const Axis &axis, const Range &range, const PriceRows *rows, double unit, Team &team);

    [[nodiscard]] View<TableBid> bids(std::size_t k) const {
        return {bids_.data() + starts_[k], starts_[k + 1] - starts_[k]};
    }
    [[nodiscard]] const TablePrice *prices() const { return prices_.data(); }
    [[nodiscard]] const TablePrice *jumps() const { return jumps_.data(); }

    // Keyword k's chances are held as shares of this, its highest.
    [[nodiscard]] double top_chance(std::size_t k) const { return top_chances_[k]; }

    // Of the price that one query pays, by a bid's place in bids(k).
    [[nodiscard]] const Moments &moments(std::size_t k, std::size_t bid) const { return moments_[starts_[k] + bid]; }

    // The range of all the prices.
    [[nodiscard]] double cheapest() const { return cheapest_; }
    [[nodiscard]] double dearest() const { return dearest_; }

  private:
    [[nodiscard]] std::vector<double> spaced(double to, double spacing) const;
    void add_keyword(const Keyword &keyword);
    void add_bounds(std::size_t k);
    void add_prices(const Keyword &keyword, double bid, double chance, bool gradual, std::size_t &next_point);
    void add_price(double amount, double chance, bool gradual);

    const Market &market_;
    const Axis &axis_;
    const PriceRows *rows_;
    double unit_;
    double cheapest_ = unlimited, dearest_ = 0;
    std::vector<std::size_t> starts_{0};
    std::vector<TableBid> bids_;
    std::vector<Moments> moments_;
    std::vector<TablePrice> prices_, jumps_;
    std::vector<double> top_chances_;
    Listing listing_; // of the keyword that is being added
};

} // namespace bidopt
