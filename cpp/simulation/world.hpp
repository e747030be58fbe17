// What the simulated auctions do with a bid: its limits, its click and its price.
#pragma once

#include "model/market.hpp"
#include "simulation/arrivals.hpp"

#include <memory>
#include <vector>

namespace bidopt {

// Most queries of a real account end without a click at any bid. Thinning a Poisson process leaves two independent
// ones, so only the queries that some bid could win need to be drawn. Which they are does not depend on the bids.
class World {
  public:
    // highest[k] is keyword k's bid limit. (Keyword::high also stops where more is of no use, but a bidder that knows
    // no better can bid, and pay, above that.) The market's traffic profiles cover `span` days.
    World(std::shared_ptr<const Market> market, std::vector<double> highest, double span);

    [[nodiscard]] const Market &market() const { return *market_; }
    [[nodiscard]] double span() const { return span_; }
    [[nodiscard]] const Arrivals &winnable() const { return winnable_; }
    [[nodiscard]] Arrivals unwinnable() const;

    // The share of keyword k's queries that are winnable.
    [[nodiscard]] double ceiling(std::size_t k) const { return ceilings_[k]; }

    // The highest allowed bid up to `bid` and `budget`, or 0.
    [[nodiscard]] double allow(std::size_t k, double bid, double budget) const;

    // Market::chance of at most batch_size bids, sharing vector lanes.
    void chances(const std::size_t *keywords, const double *bids, std::size_t count, double *chances) const;

    // The price of a click that was won because `click_draw` was under the bid's chance. `price_draw` is in [0, 1).
    [[nodiscard]] double price(std::size_t k, double bid, double click_draw, double price_draw) const;

  private:
    std::shared_ptr<const Market> market_;
    double span_;
    std::vector<double> highest_;
    std::vector<double> ceilings_;
    Arrivals winnable_;
};

} // namespace bidopt
