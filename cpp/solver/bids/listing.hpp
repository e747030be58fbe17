// One keyword's bids from a list of amounts, with their click chances.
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

} // namespace bidopt
