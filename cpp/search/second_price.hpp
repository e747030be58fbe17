// The bid in a second-price market: win every price that costs less than the click is worth.
#pragma once

#include "search/query.hpp"

namespace bidopt {

template <class Slice>
double second_price_gain(const Market &market, Query<Slice> &query, std::size_t end) {
    double gain = 0;
    query.cost.each_run(market, *query.keyword, end, [&](const Moments &depths) {
        gain += query.value * depths[0] - query.cost.total(depths);
        ++query.effort;
    });
    return gain;
}

// Every bid between two rival prices wins the same auctions. Of those, this picks the break-even one, which is also
// right for a price that the law does not list. Without `need_gain`, a positive gain may be reported as 1.
template <class Slice>
void search_second_price(const Market &market, Query<Slice> &query, bool need_gain) {
    const Keyword &keyword = *query.keyword;
    const Ticks &ticks = market.ticks();
    const std::size_t reachable = market.points_reached(keyword, query.cap);
    std::size_t good = keyword.first; // one past the last price worth paying
    double cost_below = 0;
    double cost_above = 0;
    for (std::size_t bad = reachable; good < bad; ++query.effort) {
        const std::size_t middle = (good + bad) / 2;
        const double cost = query.cost.at(market.point(middle).price).value;
        if (cost < query.value) {
            good = middle + 1;
            cost_below = cost;
        } else {
            bad = middle;
            cost_above = cost;
        }
    }
    if (good == keyword.first) {
        return;
    }
    const double last_good = market.point(good - 1).price;
    double even = query.cap;
    if (good < reachable) {
        const double share = std::min((query.value - cost_below) / (cost_above - cost_below), options::most_even_share);
        even = last_good + share * (market.point(good).price - last_good);
    } else if (good < keyword.last && query.cost.at(even).value >= query.value) {
        even = last_good + (even - last_good) * (query.value - cost_below) / (query.cost.at(even).value - cost_below);
    }
    // Ticks or the minimum bid can force a choice between losing a good price and winning a bad one.
    const double below = std::clamp(ticks.down(even), keyword.low, query.cap);
    const double above = std::clamp(ticks.up(last_good), keyword.low, query.cap);
    for (const double bid : {below, above}) {
        const std::size_t end = market.points_reached(keyword, bid);
        if (end > keyword.first && bid > 0) {
            const bool clean = end == good && query.gain == 0;
            query.offer(bid, market.point(end - 1).chance,
                        clean && !need_gain ? 1 : second_price_gain(market, query, end));
            if (end == good) {
                break;
            }
        }
    }
}

} // namespace bidopt
