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

// The groups of lanes whose bits are set.
struct Groups {
    BIDOPT_INLINE_MEMBER explicit Groups(unsigned bits) {
        for (int group = 0; (bits >> group) != 0; ++group) {
            first_lane[count] = group * lane_group;
            count += static_cast<int>((bits >> group) & 1U);
        }
    }

    int first_lane[batch_size / lane_group]{};
    int count = 0;
};

// A bit for each of these groups that has an open lane.
unsigned still_open(const NewtonLanes &lanes, const Groups &groups) {
    unsigned bits = 0;
    for (int group = 0; group < groups.count; ++group) {
        const int first = groups.first_lane[group];
        Pack open = load(&lanes.open[first]);
        for (int i = pack_width; i < lane_group; i += pack_width) {
            open = open + load(&lanes.open[first + i]);
        }
        bits |= static_cast<unsigned>(any_greater(open, spread(0))) << (first / lane_group);
    }
    return bits;
}

// With e = b G'/G, these set `factor` to 1/e, and `miss` to the derivative of 1/e in ln b.
void logistic_elasticity(NewtonLanes &lanes, const Groups &groups) {
    const CurveLanes &curve = lanes.curve;
    BIDOPT_EACH_LANE(i, groups) {
        lanes.miss[i] = curve.shape[2][i] * (math::log<false>(curve.bid[i]) - curve.shape[1][i]);
    }
    BIDOPT_EACH_LANE(i, groups) {
        const double odds = math::exp<false>(smaller(lanes.miss[i], options::most_log_odds));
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
        const double first = larger(logs + larger(curve.chance[i], 0.0), options::least_log_slope);
        const double inverse = 1 / (b * first);
        lanes.factor[i] = inverse;
        lanes.miss[i] = inverse * smaller(larger(-1 - b * b * lanes.miss[i] * inverse, options::least_beta_bend),
                                          options::most_beta_bend);
    }
}

void elasticity(Family family, NewtonLanes &lanes, const Groups &groups) {
    family == Family::Beta ? beta_elasticity(lanes, groups) : logistic_elasticity(lanes, groups);
}

// The best bid has a marginal cost Q = C + b C'/e equal to the value. ln Q is nearly straight in ln b, so Newton's
// method runs on those.
void step(NewtonLanes &lanes, const Groups &groups, double precision, bool bisect) {
    BIDOPT_EACH_LANE(i, groups) {
        const double inverse = lanes.factor[i];
        const double slope = larger(lanes.slope[i], 0.0);
        const double marginal =
            smaller(larger(lanes.cost[i] + slope * inverse, options::least_amount), 1 / options::least_amount);
        const double growth = slope * (1 + lanes.miss[i]) + (slope + lanes.bend[i]) * inverse;
        lanes.give[i] = marginal / smaller(larger(growth, options::least_cost_power * marginal),
                                           options::most_cost_power * marginal);
        lanes.miss[i] = math::log<false>(marginal / lanes.value[i]);
    }
    BIDOPT_EACH_LANE(i, groups) {
        lanes.factor[i] = math::exp<false>(larger(-lanes.miss[i] * lanes.give[i], -options::most_log_fall));
    }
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
            store(&lanes.open[i],
                  if_greater(above, below * (one + spread(options::newton_bracket * precision * precision)), again,
                             zero));
            store(&lanes.below[i], below);
            store(&lanes.above[i], above);
        }
    }
}

// Like `step`, where the cost is a quadratic in the price. ln Q is then convex or nearly so, which needs no bracket,
// and its curvature is known, so Halley's method reaches the best bid in one step from that of a like pricing. The last
// step is rounded to the nearest tick, which is the best but for a term in the cube of the tick.
void halley_step(Family family, PricedLanes &lanes, const Groups &groups, const LanePricing &pricing) {
    NewtonLanes &search = lanes.search;
    const double price = pricing.money_price;
    const double bend = pricing.bend;
    // 1/e grows as a power of the bid: the steepness of a logistic curve, or about 1.
    const double least_power = family == Family::Beta ? 1 : 0;
    alignas(64) double first[batch_size];  // the derivative of ln Q in ln b
    alignas(64) double second[batch_size]; // and its second, as far as that comes from the curve
    alignas(64) double shortfall[batch_size];
    alignas(64) double move[batch_size];
    alignas(64) double distance[batch_size]; // squared
    BIDOPT_EACH_LANE(i, groups) {
        const double bid = search.curve.bid[i];
        const double straight = price * lanes.ratio[i] * bid;
        const double bent = bend * lanes.square_ratio[i] * bid * bid;
        const double slope = straight + 2 * bent;
        const double marginal = smaller(larger(straight + bent + slope * search.factor[i], options::least_amount),
                                        1 / options::least_amount);
        const double inverse = 1 / marginal;
        const double from_curve = slope * search.miss[i] * inverse;
        first[i] = 1 + from_curve + bent * (1 + 2 * search.factor[i]) * inverse;
        second[i] = from_curve * (larger(search.curve.shape[2][i], least_power) - from_curve);
        shortfall[i] = search.value[i] * inverse;
    }
    BIDOPT_EACH_LANE(i, groups) { shortfall[i] = math::log<false>(shortfall[i]); }
    BIDOPT_EACH_LANE(i, groups) {
        const double square = first[i] * first[i];
        const double bent = smaller(larger(0.5 * shortfall[i] * second[i], -options::halley_correction * square),
                                    options::halley_correction * square);
        move[i] = shortfall[i] * first[i] / (square + bent);
        const double turn = options::halley_turn * search.curve.shape[2][i] * move[i];
        distance[i] = larger(shortfall[i] * shortfall[i], turn * turn);
    }
    BIDOPT_EACH_LANE(i, groups) { move[i] = math::exp<false>(smaller(move[i], options::most_log_rise)); }
    const Pack zero = spread(0);
    const double tick = pricing.tick;
    const Pack cap = spread(pricing.cap);
    for (int group = 0; group < groups.count; ++group) {
        for (int i = groups.first_lane[group]; i < groups.first_lane[group] + lane_group; i += pack_width) {
            const Pack from = load(&search.curve.bid[i]);
            const Pack open = load(&search.open[i]);
            const Pack far = if_greater(load(&distance[i]),
                                        spread(options::halley_precision * options::halley_precision), open, zero);
            const Pack peak = from * load(&move[i]);
            const Pack wanted = if_greater(far, zero, peak, round_down(peak + spread(tick / 2), tick));
            const Pack allowed = min_of(max_of(wanted, load(&search.low[i])), min_of(load(&search.high[i]), cap));
            const Pack next = if_greater(open, zero, max_of(allowed, spread(options::least_bid)), from);
            store(&search.open[i], if_greater(max_of(next - from, from - next), zero, far, zero));
            store(&search.curve.bid[i], next);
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
    const Groups groups(open_groups);
    elasticity(family, lanes, groups);
    step(lanes, groups, precision, round >= options::bisect_from && round % 2 == 0);
    return round < options::most_newton_rounds ? still_open(lanes, groups) : 0;
}

void climb(Family family, PricedLanes &lanes, int count, const LanePricing &pricing, double *gains) {
    NewtonLanes &search = lanes.search;
    const unsigned all = (1U << ((count + lane_group - 1) / lane_group)) - 1;
    const Groups every(all);
    if (!lanes.started) {
        BIDOPT_EACH_LANE(i, every) {
            const double guess = options::first_guess * search.value[i] /
                                 larger(pricing.money_price * lanes.ratio[i], options::least_cost);
            search.curve.bid[i] = larger(smaller(larger(guess, search.low[i]), search.high[i]), options::least_bid);
        }
        elasticity(family, search, every);
        lanes.started = true;
    }
    BIDOPT_EACH_LANE(i, every) { search.open[i] = 1; }
    unsigned open = all;
    for (int round = 0; open != 0 && round < options::most_newton_rounds; ++round) {
        const Groups groups(open);
        halley_step(family, lanes, groups, pricing);
        elasticity(family, search, groups);
        open = still_open(search, groups);
    }
    if (family == Family::Beta) {
        chances(family, search.curve, count);
    } else {
        BIDOPT_EACH_LANE(i, every) {
            search.curve.chance[i] = search.curve.shape[0][i] * search.miss[i] / (1 + search.miss[i]);
        }
    }
    BIDOPT_EACH_LANE(i, every) {
        const double bid = search.curve.bid[i];
        const double cost = bid * (pricing.money_price * lanes.ratio[i] + pricing.bend * lanes.square_ratio[i] * bid);
        const double gain = larger(lanes.rate[i] * search.curve.chance[i] * (search.value[i] - cost), 0.0);
        gains[i] = search.low[i] > smaller(search.high[i], pricing.cap) ? 0 : gain;
    }
}

} // namespace bidopt::BIDOPT_TARGET
