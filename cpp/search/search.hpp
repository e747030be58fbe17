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
template <class Slice>
class NewtonSearch {
  public:
    NewtonSearch(const Market &market, Family family) : market_(market), family_(family) {}

    void add(Query<Slice> &query, double high) {
        const Keyword &keyword = *query.keyword;
        const double low = std::min(std::max(keyword.low, options::least_bid), high);
        near_[count_] = query.cost.nearby(market_.law(keyword));
        const double unit_cost = near_[count_].c1;
        const double guess = options::first_guess * query.value;
        set_lane(lanes_.curve, count_, keyword, unit_cost * high > guess ? std::max(guess / unit_cost, low) : high);
        open_lane(count_, query.value, low, high);
        queries_[count_++] = &query;
    }

    void run(double precision) {
        if (count_ == 0) {
            return;
        }
        pad_lanes(lanes_.curve, count_);
        int padded = count_;
        for (; padded % lane_group != 0; ++padded) {
            open_lane(padded, 1, 1, 1);
            lanes_.open[padded] = 0;
            lanes_.cost[padded] = lanes_.slope[padded] = lanes_.bend[padded] = 1;
        }
        unsigned open_groups = (1U << (padded / lane_group)) - 1;
        for (int round = 0; open_groups != 0; ++round) {
            for (int lane = 0; lane < count_; ++lane) {
                if (lanes_.open[lane] > 0) {
                    load_cost(lane);
                }
            }
            open_groups = kernels().newton(family_, lanes_, open_groups, precision, round);
        }
        std::copy_n(lanes_.curve.bid, count_, peaks_);
    }

    // Offers each query the allowed bids around its peak. Without `need_gain`, a bid that is sure to be the best may
    // be given a gain of 1 and no chance.
    void settle(bool need_gain, const double *rough_from, const Query<Slice> *first) {
        const Ticks &ticks = market_.ticks();
        int kept = 0;
        for (int i = 0; i < count_; ++i) {
            Query<Slice> &query = *queries_[i];
            const double below = ticks.down(peaks_[i]);
            // M is positive at a peak inside the limits, and all but symmetric across one tick out of very many.
            const bool sure = !need_gain && rough_from[&query - first] < 0 && below > lanes_.low[i] &&
                              peaks_[i] >= options::symmetric_ticks * ticks.step() && query.keyword->shape[0] > 0 &&
                              (!ticks.any() || std::abs(peaks_[i] - below - ticks.step() / 2) >
                                                   (options::peak_lean + query.keyword->shape[2]) * ticks.step() *
                                                       ticks.step() / peaks_[i]);
            if (sure) {
                query.offer(std::min(ticks.down(peaks_[i] + ticks.step() / 2), lanes_.high[i]), 0, 1);
            } else {
                queries_[kept] = &query;
                peaks_[kept] = peaks_[i];
                lanes_.high[kept++] = lanes_.high[i];
            }
        }
        count_ = kept;
        if (count_ > 0) {
            offer_side(false);
            if (ticks.any()) {
                offer_side(true);
            }
        }
    }

  private:
    void open_lane(int lane, double value, double low, double high) {
        lanes_.value[lane] = value;
        lanes_.low[lane] = low;
        lanes_.high[lane] = high;
        lanes_.below[lane] = 0;
        lanes_.above[lane] = 2 * high;
        lanes_.open[lane] = 1;
    }

    void load_cost(int lane) {
        Query<Slice> &query = *queries_[lane];
        const double bid = lanes_.curve.bid[lane];
        const auto &cubic = near_[lane];
        const Derivatives<double> cost = bid <= cubic.reach
                                             ? cubic_at(cubic.c1, cubic.c2, cubic.c3, bid)
                                             : query.cost.expected(market_, market_.law(*query.keyword), bid);
        lanes_.cost[lane] = cost.value;
        lanes_.slope[lane] = cost.first * bid;
        lanes_.bend[lane] = cost.second * bid * bid;
    }

    void offer_side(bool upward) {
        const Ticks &ticks = market_.ticks();
        CurveLanes &lanes = lanes_.curve;
        for (int i = 0; i < count_; ++i) {
            const Keyword &keyword = *queries_[i]->keyword;
            const double bid = upward ? ticks.up(peaks_[i]) : ticks.down(peaks_[i]);
            set_lane(lanes, i, keyword, std::min(std::max(bid, keyword.low), lanes_.high[i]));
        }
        pad_lanes(lanes, count_);
        kernels().chances(family_, lanes, count_);
        for (int i = 0; i < count_; ++i) {
            Query<Slice> &query = *queries_[i];
            const double cost = query.cost.expected(market_, market_.law(*query.keyword), lanes.bid[i]).value;
            query.offer(lanes.bid[i], lanes.chance[i], lanes.chance[i] * (query.value - cost));
        }
    }

    NewtonLanes lanes_;
    const Market &market_;
    Family family_;
    Query<Slice> *queries_[batch_size];
    typename Cost<Slice>::Cubic near_[batch_size];
    double peaks_[batch_size];
    int count_ = 0;
};

// Sets the bid, and with `need_gain` the chance and gain, in up to batch_size queries.
// A query's result does not depend on the others.
// `precision` is about the square root of the bid's relative error.
template <class Slice>
void find_bids(const Market &market, Query<Slice> *queries, int count, double precision, bool need_gain) {
    NewtonSearch<Slice> beta(market, Family::Beta);
    NewtonSearch<Slice> logistic(market, Family::Logistic);
    double rough_from[batch_size]; // bids from here up can land where V is not concave; negative if none matter
    const Ticks &ticks = market.ticks();
    for (int i = 0; i < count; ++i) {
        Query<Slice> &query = queries[i];
        const Keyword &keyword = *query.keyword;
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
                (keyword.curve == Curve::Logistic ? logistic : beta).add(query, high);
            }
        }
    }
    for (NewtonSearch<Slice> *search : {&beta, &logistic}) {
        search->run(precision);
        search->settle(need_gain, rough_from, queries);
    }
    for (int i = 0; i < count; ++i) {
        if (rough_from[i] >= 0) {
            LadderSearch<Slice>(market, queries[i], precision).run(rough_from[i], queries[i].cap);
        }
    }
}

} // namespace bidopt
