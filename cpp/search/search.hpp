// Finds the best bid (the paper's equation 14) for a batch of queries, each by the quickest method that is safe for it.
#pragma once

#include "runtime/dispatch.hpp"
#include "search/ladder.hpp"
#include "search/second_price.hpp"
#include "search/table.hpp"

namespace bidopt {

inline void set_lane(CurveLanes &lanes, int lane, const Keyword &keyword, double bid) {
    lanes.bid[lane] = bid;
    for (std::size_t p = 0; p < keyword.shape.size(); ++p) {
        lanes.shape[p][lane] = keyword.shape[p];
    }
}

// Fills the last group of lanes with harmless numbers.
inline void pad_lanes(CurveLanes &lanes, int count) {
    for (int lane = count; lane % lane_group != 0; ++lane) {
        lanes.bid[lane] = lanes.shape[0][lane] = lanes.shape[1][lane] = lanes.shape[2][lane] = 1;
    }
}

// BetaPosition and Logistic are log-concave. Against a convex cost M then has a single peak, and a bracketed Newton
// iteration reaches it in one to four steps, many bids at a time.
template <class Slice> class NewtonSearch {
  public:
    NewtonSearch(const Market &market, Curve curve) : market_(market), family_(static_cast<std::size_t>(curve)) {}

    void add(Query<Slice> &query, double guess, double high) {
        const double low = query.keyword->low;
        if (!(guess > 0)) {
            const double unit_cost = query.cost.margin() * market_.law(*query.keyword).moments[1];
            guess = unit_cost * high > 0.45 * query.value ? 0.45 * query.value / unit_cost : high;
        }
        climbs_[count_++] = {&query, std::clamp(guess, low, high), high, 0, 0};
    }

    // Stops at a bid whose last step was about `precision` of it, which leaves the square of that as its error.
    void run(double precision) {
        int open[batch_size];
        int open_count = count_;
        for (int i = 0; i < count_; ++i) {
            open[i] = i;
        }
        for (int round = 0; round < 100 && open_count > 0; ++round) {
            for (int lane = 0; lane < open_count; ++lane) {
                load(lane, climbs_[open[lane]]);
            }
            pad_lanes(lanes_.curve, open_count);
            for (int lane = open_count; lane % lane_group != 0; ++lane) {
                lanes_.value[lane] = lanes_.cost[lane] = lanes_.slope[lane] = lanes_.bend[lane] = 1;
            }
            kernels().newton[family_](lanes_, open_count);
            int kept = 0;
            for (int lane = 0; lane < open_count; ++lane) {
                open[kept] = open[lane];
                kept += advance(climbs_[open[lane]], lanes_.factor[lane], lanes_.miss[lane], precision) ? 0 : 1;
            }
            open_count = kept;
        }
        if (count_ > 0) {
            settle(false);
            if (market_.ticks().any()) {
                settle(true);
            }
        }
    }

  private:
    struct Climb {
        Query<Slice> *query;
        double bid;
        double high;
        double below, above; // the peak lies between them; 0 until a bid on that side has been tried
    };

    void load(int lane, const Climb &climb) {
        Query<Slice> &query = *climb.query;
        const Derivatives cost = query.cost.expected(market_, market_.law(*query.keyword), climb.bid);
        set_lane(lanes_.curve, lane, *query.keyword, climb.bid);
        lanes_.value[lane] = query.value;
        lanes_.cost[lane] = cost.value;
        lanes_.slope[lane] = cost.first * climb.bid;
        lanes_.bend[lane] = cost.second * climb.bid * climb.bid;
    }

    // Takes one step, and says whether it was the last.
    static bool advance(Climb &climb, double factor, double miss, double precision) {
        const double from = climb.bid;
        const double low = std::max(climb.query->keyword->low, 1e-60);
        climb.bid = std::min(std::max(from * factor, low), climb.high);
        if (std::abs(miss) < precision || climb.bid == from) {
            return true;
        }
        (miss < 0 ? climb.below : climb.above) = from;
        if (climb.below > 0 && climb.above > 0) {
            // Newton's method can hop between the two ends of a bracket, so it may not come near the far one.
            const double quarter = std::sqrt(std::sqrt(climb.above / climb.below));
            if (miss < 0 ? climb.bid * quarter > climb.above : climb.bid < climb.below * quarter) {
                climb.bid = climb.below * quarter * quarter;
            }
            return quarter < 1 + 0.1 * precision * precision;
        }
        return false;
    }

    // Offers each query the allowed bid just below, or just above, its peak.
    void settle(bool upward) {
        const Ticks &ticks = market_.ticks();
        CurveLanes &lanes = lanes_.curve;
        for (int i = 0; i < count_; ++i) {
            const Climb &climb = climbs_[i];
            const double bid = upward ? ticks.up(climb.bid) : ticks.down(climb.bid);
            set_lane(lanes, i, *climb.query->keyword, std::min(std::max(bid, climb.query->keyword->low), climb.high));
        }
        pad_lanes(lanes, count_);
        kernels().chance[family_](lanes, count_);
        for (int i = 0; i < count_; ++i) {
            Query<Slice> &query = *climbs_[i].query;
            const double cost = query.cost.expected(market_, market_.law(*query.keyword), lanes.bid[i]).value;
            query.offer(lanes.bid[i], lanes.chance[i], lanes.chance[i] * (query.value - cost));
        }
    }

    NewtonLanes lanes_;
    const Market &market_;
    std::size_t family_;
    Climb climbs_[batch_size];
    int count_ = 0;
};

// Sets bid, chance and gain in up to batch_size queries. A query's result does not depend on the others.
// `precision` is about the square root of the bid's relative error.
template <class Slice>
void find_bids(const Market &market, Query<Slice> *queries, int count, double precision, bool need_gain) {
    NewtonSearch<Slice> beta(market, Curve::BetaPosition);
    NewtonSearch<Slice> logistic(market, Curve::Logistic);
    double rough_from[batch_size]; // bids from here up can land where V is not concave; negative if none matter
    const Ticks &ticks = market.ticks();
    for (int i = 0; i < count; ++i) {
        Query<Slice> &query = queries[i];
        const Keyword &keyword = *query.keyword;
        const double guess = query.bid;
        query.bid = query.chance = query.gain = 0;
        query.effort = 0;
        query.cap = query.cap < keyword.high ? ticks.within(query.cap) : keyword.high;
        rough_from[i] = -1;
        if (!(query.cap > 0) || query.cap < keyword.low || !(query.value > 0)) {
            continue;
        }
        if (keyword.curve == Curve::SecondPrice) {
            search_second_price(market, query, need_gain);
            continue;
        }
        const Law &law = market.law(keyword);
        double high = query.cap;
        if (query.cost.smooth_reach() < std::min(high * law.highest, query.cost.budget())) {
            const double smooth = std::max(query.cost.smooth_reach(), 0.0) / law.highest;
            // A convex cost lies above its tangent, so past this test a click is no longer worth its price.
            const bool hopeless = !keyword.own_prices && query.cost.margin() * law.moments[1] * smooth > query.value;
            high = std::min(ticks.down(smooth), high);
            rough_from[i] = hopeless ? -1 : std::max(high, keyword.low);
        }
        if (high > 0 && high >= keyword.low) {
            if (keyword.curve == Curve::Tabulated) {
                TableSearch<Slice>(market, query, precision).run(keyword.low, high);
            } else {
                (keyword.curve == Curve::Logistic ? logistic : beta).add(query, guess, high);
            }
        }
    }
    beta.run(precision);
    logistic.run(precision);
    for (int i = 0; i < count; ++i) {
        if (rough_from[i] >= 0) {
            LadderSearch<Slice>(market, queries[i], precision).run(rough_from[i], queries[i].cap);
        }
    }
}

} // namespace bidopt
