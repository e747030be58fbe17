#include "bounds/fluid.hpp"

#include "search/search.hpp"

#include <cmath>

namespace bidopt {
namespace {

// A Slice for a budget that never runs out, on which paying p takes bend p^2 from V.
class PricedSlice {
  public:
    static constexpr double budget = 2 * unlimited;

    explicit PricedSlice(double bend) : bend_(bend) {}

    [[nodiscard]] static const Axis &axis() {
        static const Axis whole{{0, budget}, 0};
        return whole;
    }
    [[nodiscard]] Piece piece(std::size_t /*interval*/) const { return {0, 0, bend_, 0}; }
    static double rough_until(std::size_t /*interval*/) { return 0; }

  private:
    double bend_;
};

// `best_gains` for the keywords at `places`, whose curves are of one family.
void climb_family(const Market &market, Family family, View<std::size_t> keywords, View<std::size_t> places,
                  const std::vector<Pricing> &pricings, double tick, double *gains, std::size_t stride) {
    PricedLanes lanes{};
    const auto count = static_cast<int>(places.size);
    for (int lane = 0; lane < count; ++lane) {
        const Keyword &keyword = market[keywords[places[static_cast<std::size_t>(lane)]]];
        set_lane(lanes.search.curve, lane, keyword, 0);
        lanes.search.value[lane] = std::max(keyword.value, options::least_amount);
        lanes.search.low[lane] = tick > 0 || keyword.low > market.ticks().step() ? keyword.low : 0;
        lanes.search.high[lane] = keyword.high;
        lanes.rate[lane] = keyword.value > 0 ? keyword.rate : 0;
        lanes.ratio[lane] = market.law(keyword).moments[1];
        lanes.square_ratio[lane] = market.law(keyword).moments[2];
    }
    pad_lanes(lanes.search.curve, count);
    std::fill(lanes.search.value + count, lanes.search.value + batch_size, 1.0);
    alignas(64) double found[batch_size];
    const bool whole_batch = count == batch_size;
    for (const Pricing &pricing : pricings) {
        const double cap = tick > 0 ? market.ticks().within(pricing.cap) : pricing.cap;
        kernels().climb(family, lanes, count, {pricing.money_price, pricing.bend, cap, tick},
                        whole_batch ? gains : found);
        for (std::size_t lane = 0; lane < places.size && !whole_batch; ++lane) {
            gains[places[lane]] = found[lane];
        }
        gains += stride;
    }
}

// The line in the shadow price that one response contributes to the dual, which is the maximum of all such lines.
struct Cut {
    double shadow_price;
    double profit;
    double unspent;

    [[nodiscard]] double at(double price) const { return profit + price * unspent; }
};

} // namespace

Response respond(const Market &market, double money_price, double cap, Team &team) {
    constexpr std::size_t chunk = 8 * std::size_t{batch_size};
    Response response;
    response.money_price = money_price;
    response.bids.resize(market.size());
    response.chances.resize(market.size());
    const PricedSlice slice(0);
    const Cost<PricedSlice> cost(slice, PricedSlice::budget, 0, money_price);
    std::vector<std::array<double, 4>> sums((market.size() + chunk - 1) / chunk);
    team.run(sums.size(), options::scalar_work * static_cast<double>(market.size()),
             [&](std::size_t item, int /*worker*/) {
                 Query<PricedSlice> queries[batch_size];
                 std::array<double, 4> sum{};
                 const std::size_t end = std::min(market.size(), (item + 1) * chunk);
                 for (std::size_t first = item * chunk; first < end; first += batch_size) {
                     const std::size_t count = std::min<std::size_t>(batch_size, end - first);
                     for (std::size_t i = 0; i < count; ++i) {
                         const Keyword &keyword = market[first + i];
                         queries[i] = {cost, &keyword, keyword.rate > 0 ? keyword.value : 0, cap, 0, 0, 0, 0};
                     }
                     find_bids(market, queries, static_cast<int>(count), options::response_precision, true);
                     for (std::size_t i = 0; i < count; ++i) {
                         const Keyword &keyword = market[first + i];
                         const Moments price = market.price_moments(keyword, queries[i].bid, queries[i].chance);
                         response.bids[first + i] = queries[i].bid;
                         response.chances[first + i] = price[0];
                         sum[0] += keyword.rate * price[0] * keyword.value;
                         for (std::size_t n = 0; n < 3; ++n) {
                             sum[n + 1] += keyword.rate * price[n];
                         }
                     }
                 }
                 sums[item] = sum;
             });
    for (const auto &sum : sums) {
        response.revenue += sum[0];
        response.clicks += sum[1];
        response.spend += sum[2];
        response.spend_variance += sum[3];
    }
    return response;
}

void best_gains(const Market &market, View<std::size_t> keywords, const std::vector<Pricing> &pricings, bool on_ticks,
                double *gains, std::size_t stride) {
    std::size_t places[3][batch_size]; // by Family, then those with no formula
    std::size_t counts[3] = {};
    for (std::size_t i = 0; i < keywords.size; ++i) {
        const Keyword &keyword = market[keywords[i]];
        const std::size_t kind = keyword.parametric() ? static_cast<std::size_t>(keyword.family()) : 2;
        places[kind][counts[kind]++] = i;
    }
    for (const Family family : {Family::Beta, Family::Logistic}) {
        if (const auto kind = static_cast<std::size_t>(family); counts[kind] > 0) {
            climb_family(market, family, keywords, {places[kind], counts[kind]}, pricings,
                         on_ticks ? market.ticks().step() : 0, gains, stride);
        }
    }
    Query<PricedSlice> queries[batch_size];
    const View<std::size_t> others{places[2], counts[2]};
    for (std::size_t p = 0; p < pricings.size() && others.size > 0; ++p) {
        const PricedSlice slice(pricings[p].bend);
        const Cost<PricedSlice> cost(slice, PricedSlice::budget, 0, pricings[p].money_price);
        for (std::size_t i = 0; i < others.size; ++i) {
            const Keyword &keyword = market[keywords[others[i]]];
            queries[i] = {cost, &keyword, keyword.value, pricings[p].cap, 0, 0, 0, 0};
        }
        find_bids(market, queries, static_cast<int>(others.size), options::bid_precision, true);
        for (std::size_t i = 0; i < others.size; ++i) {
            gains[p * stride + others[i]] = queries[i].keyword->rate * queries[i].gain;
        }
    }
}

std::vector<double> best_gains(const Market &market, const std::vector<std::size_t> &keywords,
                               const std::vector<Pricing> &pricings, bool on_ticks, Team &team) {
    const std::size_t count = keywords.size();
    std::vector<double> gains(pricings.size() * count);
    team.run((count + batch_size - 1) / batch_size, options::probe_work * static_cast<double>(gains.size()),
             [&](std::size_t batch, int /*worker*/) {
                 const std::size_t first = batch * batch_size;
                 best_gains(market, {&keywords[first], std::min<std::size_t>(batch_size, count - first)}, pricings,
                            on_ticks, &gains[first], count);
             });
    return gains;
}

Bound upper_bound(const Market &market, double budget, double horizon, double precision, Team &team, double enough) {
    const double weight = market.cost_weight();
    const Response free = respond(market, weight, unlimited, team);
    const auto cut_of = [&](const Response &r) {
        return Cut{r.money_price - weight, horizon * (r.revenue - weight * r.spend), budget - horizon * r.spend};
    };
    const auto cut = [&](double price) {
        Cut made = cut_of(respond(market, weight + price, unlimited, team));
        made.shadow_price = price;
        return made;
    };
    Cut over = cut_of(free);
    if (over.unspent >= 0 || !(over.profit > 0)) {
        return {std::max(over.profit, 0.0), 0, std::max(over.profit, 0.0)};
    }
    if (!(budget > 0)) {
        return {0, 0, 0};
    }
    // At a shadow price of profit / budget, spending the budget would cost all the profit there is, so it is not spent.
    Cut under = cut(over.profit / budget);
    for (int round = 0;; ++round) {
        const Cut &best = over.at(over.shadow_price) < under.at(under.shadow_price) ? over : under;
        const double crossing = (over.profit - under.profit) / (under.unspent - over.unspent);
        const Bound bound{best.at(best.shadow_price), best.shadow_price, under.at(crossing)};
        if (bound.value - bound.reached <= precision * bound.value || bound.reached >= enough ||
            under.shadow_price - over.shadow_price <= options::narrowest_bracket * under.shadow_price ||
            round == options::most_bound_rounds) {
            return bound;
        }
        double next = crossing;
        if (under.shadow_price > options::wide_bracket * over.shadow_price) {
            next = over.shadow_price > 0 ? std::sqrt(over.shadow_price * under.shadow_price)
                                         : under.shadow_price / options::wide_bracket;
        } else if (round % 3 != 2 && under.unspent < budget) {
            // Spend is close to a power of the price of money, so aim straight at the budget on log scales.
            const double excess = std::log1p(-over.unspent / budget);
            const double share = excess / (excess - std::log1p(-under.unspent / budget));
            const double low = weight + over.shadow_price;
            next = low * std::pow((weight + under.shadow_price) / low, share) - weight;
        }
        if (!(next > over.shadow_price && next < under.shadow_price)) {
            next = (over.shadow_price + under.shadow_price) / 2;
        }
        const Cut made = cut(next);
        (made.unspent < 0 ? over : under) = made;
    }
}

} // namespace bidopt
