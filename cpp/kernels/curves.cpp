// The two curve families with formulas: their click chances, and Newton's method for their best bids.
//
// Each stage is a short loop over whole groups of lanes. Short loops let the processor overlap groups, and whole groups
// leave no scalar remainder, so a lane's result never depends on its place in the batch.
#include "kernels/target.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): `lane` is a name to declare
#define BIDOPT_EACH_LANE(lane, groups)                                                                                 \
    for (int group = 0; group < (groups).count; ++group)                                                               \
        if (const int start = (groups).first_lane[group]; true)                                                        \
    BIDOPT_SIMD for (int lane = start; lane < start + lane_group; ++lane)
// NOLINTEND(bugprone-macro-parentheses)

namespace bidopt::BIDOPT_TARGET {
namespace {

using math::larger;
using math::smaller;

struct Groups {
    int first_lane[batch_size / lane_group];
    int count;
};

// With e = b G'/G, these set `factor` to 1/e, and `miss` to the derivative of 1/e in ln b.
void logistic_elasticity(NewtonLanes &lanes, const Groups &groups) {
    const CurveLanes &curve = lanes.curve;
    BIDOPT_EACH_LANE(i, groups) {
        const double power = curve.shape[2][i] * (math::log<false>(curve.bid[i]) - curve.shape[1][i]);
        const double odds = math::exp<false>(smaller(power, 300.0));
        lanes.factor[i] = (1 + odds) / curve.shape[2][i];
        lanes.miss[i] = odds;
    }
}

struct Digamma {
    double rest;  // psi(z) - ln(z + 5/2)
    double slope; // psi'(z)
};

// z (z + 1) (z + 2) (z + 5/2): every denominator that digamma needs.
BIDOPT_INLINE double denominators(double z) { return z * (z + 1) * (z + 2) * (z + 2.5); }

BIDOPT_INLINE Digamma digamma(double z, double inverse) {
    const double over_product = inverse * (z + 2.5);
    const double i = inverse * (z * (z + 1) * (z + 2));
    const double q = i * i;
    const double steps = (2 + z * (6 + 3 * z)) * over_product;
    return {q * (1.0 / 24 + q * (-7.0 / 960 + q * (31.0 / 8064))) - steps,
            steps * steps - 6 * (z + 1) * over_product + i * (1 + q * (-1.0 / 12 + q * (7.0 / 240)))};
}

void beta_elasticity(NewtonLanes &lanes, const Groups &groups) {
    const CurveLanes &curve = lanes.curve;
    BIDOPT_EACH_LANE(i, groups) {
        const double b = curve.bid[i];
        const double a = curve.shape[0][i];
        const double m = curve.shape[1][i];
        const double d1 = denominators(b);
        const double d2 = denominators(b + m);
        const double d3 = denominators(b + a);
        const double d4 = denominators(b + a + m);
        const double i14 = 1 / (d1 * d4);
        const double i23 = 1 / (d2 * d3);
        const Digamma p1 = digamma(b, i14 * d4);
        const Digamma p2 = digamma(b + m, i23 * d3);
        const Digamma p3 = digamma(b + a, i23 * d2);
        const Digamma p4 = digamma(b + a + m, i14 * d1);
        const double outer = i14 * (b * (b + 1) * (b + 2)) * ((b + a + m) * (b + a + m + 1) * (b + a + m + 2));
        lanes.factor[i] = a * m * outer;
        lanes.miss[i] = (p2.slope - p1.slope) - (p4.slope - p3.slope);
        lanes.curve.chance[i] = (p2.rest - p1.rest) - (p4.rest - p3.rest);
    }
    BIDOPT_EACH_LANE(i, groups) {
        const double b = curve.bid[i];
        const double logs = math::log1p<false>(lanes.factor[i], larger(1 - lanes.factor[i], 0.0));
        // (ln G)' is at least `logs`; the bounds only matter where rounding swamps a flat curve.
        const double first = larger(logs + larger(curve.chance[i], 0.0), 1e-150);
        const double inverse = 1 / (b * first);
        lanes.factor[i] = inverse;
        lanes.miss[i] = inverse * smaller(larger(-1 - b * b * lanes.miss[i] * inverse, 0.0), 1.0);
    }
}

// The best bid has a marginal cost Q = C + b C'/e equal to the value. ln Q is nearly straight in ln b, so Newton's
// method runs on those.
void step(NewtonLanes &lanes, const Groups &groups, double precision, bool bisect) {
    BIDOPT_EACH_LANE(i, groups) {
        const double inverse = lanes.factor[i];
        const double slope = larger(lanes.slope[i], 0.0);
        const double marginal = smaller(larger(lanes.cost[i] + slope * inverse, 1e-200), 1e200);
        const double growth = slope * (1 + lanes.miss[i]) + (slope + lanes.bend[i]) * inverse;
        lanes.give[i] = marginal / smaller(larger(growth, 0.25 * marginal), 1e6 * marginal);
        lanes.miss[i] = math::log<false>(marginal / lanes.value[i]);
    }
    BIDOPT_EACH_LANE(i, groups) { lanes.factor[i] = math::exp<false>(larger(-lanes.miss[i] * lanes.give[i], -8.0)); }
    const Pack zero = spread(0);
    const Pack one = spread(1);
    for (int group = 0; group < groups.count; ++group) {
        for (int i = groups.first_lane[group]; i < groups.first_lane[group] + lane_group; i += pack_width) {
            const Pack from = load(&lanes.curve.bid[i]);
            const Pack miss = load(&lanes.miss[i]);
            const Pack open = load(&lanes.open[i]);
            const Pack below = if_greater(zero, miss, from, load(&lanes.below[i]));
            const Pack above = if_greater(zero, miss, load(&lanes.above[i]), from);
            const Pack wanted =
                min_of(max_of(from * load(&lanes.factor[i]), load(&lanes.low[i])), load(&lanes.high[i]));
            // On again unless the marginal cost is close enough, the bid is held at a limit, or the bracket has closed.
            Pack again = if_greater(max_of(miss, zero - miss), spread(precision), open, zero);
            again = if_greater(max_of(wanted - from, from - wanted), zero, again, zero);
            const Pack middle = (below + above) * spread(0.5);
            Pack next = if_greater(above, wanted, if_greater(wanted, below, wanted, middle), middle);
            if (bisect) { // Newton's method can hop from end to end of a bracket
                next = if_greater(below * spread(64), above, middle, next);
            }
            next = if_greater(again, zero, min_of(max_of(next, load(&lanes.low[i])), load(&lanes.high[i])), wanted);
            store(&lanes.curve.bid[i], if_greater(open, zero, next, from));
            store(&lanes.open[i], if_greater(above, below * (one + spread(0.4 * precision * precision)), again, zero));
            store(&lanes.below[i], below);
            store(&lanes.above[i], above);
        }
    }
}

} // namespace

void chances(Family family, CurveLanes &lanes, int count) {
    const int n = (count + lane_group - 1) / lane_group * lane_group;
    if (family == Family::Beta) {
        BIDOPT_SIMD
        for (int i = 0; i < n; ++i) {
            lanes.chance[i] = math::beta_chance(lanes.bid[i], lanes.shape[0][i], lanes.shape[1][i]);
        }
        return;
    }
    BIDOPT_SIMD
    for (int i = 0; i < n; ++i) {
        lanes.chance[i] = math::logistic_chance(lanes.bid[i], lanes.shape[0][i], lanes.shape[1][i], lanes.shape[2][i]);
    }
}

unsigned newton(Family family, NewtonLanes &lanes, unsigned open_groups, double precision, int round) {
    Groups groups{};
    for (int group = 0; (open_groups >> group) != 0; ++group) {
        groups.first_lane[groups.count] = group * lane_group;
        groups.count += static_cast<int>((open_groups >> group) & 1U);
    }
    family == Family::Beta ? beta_elasticity(lanes, groups) : logistic_elasticity(lanes, groups);
    step(lanes, groups, precision, round >= 6 && round % 2 == 0);
    unsigned still_open = 0;
    for (int group = 0; group < groups.count && round < 150; ++group) {
        const int first = groups.first_lane[group];
        Pack open = load(&lanes.open[first]);
        for (int i = pack_width; i < lane_group; i += pack_width) {
            open = open + load(&lanes.open[first + i]);
        }
        still_open |= static_cast<unsigned>(any_greater(open, spread(0))) << (first / lane_group);
    }
    return still_open;
}

void climb(Family family, PricedLanes &lanes, int count, const LanePricing &pricing) {
    constexpr double precision = 0.18; // the last step then leaves the bid within about 0.5%, and the gain within 1e-4
    NewtonLanes &search = lanes.search;
    CurveLanes &curve = search.curve;
    const int n = (count + lane_group - 1) / lane_group * lane_group;
    const double price = larger(pricing.money_price, 1e-99);
    // A best bid falls more slowly than the price of money rises.
    const double rescale = (3 * lanes.last_price + price) / (lanes.last_price + 3 * price);
    lanes.last_price = price;
    BIDOPT_SIMD
    for (int i = 0; i < n; ++i) {
        const double high = larger(smaller(lanes.high[i], pricing.cap), least_bid);
        const double low = smaller(larger(lanes.low[i], least_bid), high);
        search.value[i] = larger(search.value[i], 1e-200);
        const double cold = first_guess * search.value[i] / larger(price * lanes.ratio[i], 1e-99);
        curve.bid[i] = smaller(larger(lanes.peak[i] > 0 ? lanes.peak[i] * rescale : cold, low), high);
        search.low[i] = low;
        search.high[i] = high;
        search.below[i] = 0;
        search.above[i] = 2 * high;
        search.open[i] = high > low ? 1 : 0;
    }
    unsigned open_groups = (1U << (n / lane_group)) - 1;
    for (int round = 0; open_groups != 0; ++round) {
        BIDOPT_SIMD
        for (int i = 0; i < n; ++i) {
            const double straight = pricing.money_price * lanes.ratio[i] * curve.bid[i];
            const double bent = pricing.bend * lanes.square_ratio[i] * curve.bid[i] * curve.bid[i];
            search.cost[i] = straight + bent;
            search.slope[i] = straight + 2 * bent;
            search.bend[i] = 2 * bent;
        }
        open_groups = newton(family, search, open_groups, precision, round);
    }
    std::memcpy(lanes.peak, curve.bid, sizeof lanes.peak);
    for (int i = 0; i < n; i += pack_width) { // the nearest tick is the best but for a term in its cube
        const Pack bid = round_down(load(&lanes.peak[i]) + spread(pricing.tick / 2), pricing.tick);
        store(&curve.bid[i], min_of(max_of(bid, load(&search.low[i])), load(&search.high[i])));
    }
    chances(family, curve, count);
    BIDOPT_SIMD
    for (int i = 0; i < n; ++i) {
        const double bid = curve.bid[i];
        const double cost = bid * (pricing.money_price * lanes.ratio[i] + pricing.bend * lanes.square_ratio[i] * bid);
        const double gain = larger(lanes.rate[i] * curve.chance[i] * (search.value[i] - cost), 0.0);
        lanes.gain[i] = larger(lanes.low[i] - bid, bid - lanes.high[i]) > 0 ? 0 : gain;
    }
}

} // namespace bidopt::BIDOPT_TARGET
