// One keyword's bids from a list of amounts, with their click chances and prices.
#pragma once

#include "model/market.hpp"

#include <vector>

namespace bidopt {

struct Listing {
    std::vector<double> bids; // rising, though one may come twice
    std::vector<double> chances;

    // Lists the keyword's lowest bid, `top`, and its knots and the `amounts` between those two. The amounts must rise,
    // and be allowed by the tick. A second-price keyword needs none of them.
    void fill(const Market &market, const Keyword &keyword, double top, const std::vector<double> &amounts);
};

// Calls visit(price, chance of paying it) for the prices of a bid that clicks with this `chance`. A second-price bid
// also pays those of all lower bids, so it visits only its points from `next_point` on, and moves that past them.
template <class Visit>
void each_price(const Market &market, const Keyword &keyword, double bid, double chance, std::size_t &next_point,
                Visit visit) {
    if (keyword.curve == Curve::SecondPrice) {
        for (const std::size_t end = market.points_reached(keyword, bid); next_point < end; ++next_point) {
            const double before = next_point > keyword.first ? market.point(next_point - 1).chance : 0;
            visit(market.point(next_point).price, market.point(next_point).chance - before);
        }
        return;
    }
    const Law &law = market.law(keyword);
    const double price = market.list_price(keyword, bid);
    for (std::size_t i = law.first; i < law.last; ++i) {
        visit(market.atom(i).ratio * price, chance * market.atom(i).weight);
    }
}

} // namespace bidopt
