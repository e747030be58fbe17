// One bid to find: the maximum of the paper's M (13) for one keyword at one budget.
#pragma once

#include "search/cost.hpp"

namespace bidopt {

template <class Slice>
struct Query {
    Cost<Slice> cost;
    const Keyword *keyword;
    double value;
    double cap; // the highest bid to consider; the search lowers it to an allowed one
    double bid; // the best so far, or 0 to stay out
    double chance;
    double gain;     // M*
    unsigned effort; // scalar evaluations of M that it took

    [[nodiscard]] double click_cost(const Market &market, double at) {
        return cost.expected(market, market.law(*keyword), market.list_price(*keyword, at)).value;
    }

    void offer(double candidate, double its_chance, double its_gain) {
        if (its_gain > gain) {
            bid = candidate;
            chance = its_chance;
            gain = its_gain;
        }
    }

    // Tries the allowed bids next to `peak`, within [low, high].
    void offer_near(const Market &market, double peak, double low, double high) {
        const double below = std::clamp(market.ticks().down(peak), low, high);
        const double above = std::clamp(market.ticks().up(peak), low, high);
        for (const double candidate : {below, above}) {
            const double clicks = market.chance(*keyword, candidate);
            offer(candidate, clicks, clicks * (value - click_cost(market, candidate)));
            ++effort;
            if (above == below) {
                break;
            }
        }
    }
};

} // namespace bidopt
