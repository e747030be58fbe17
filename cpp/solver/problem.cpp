#include "solver/problem.hpp"

#include "bounds/traffic.hpp"
#include "solver/bids/stand_ins.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace bidopt {
namespace {

double profit(const Market &market, const Response &response) {
    return response.revenue - market.cost_weight() * response.spend;
}

// Each keyword's revenue at the price of money that spends the budget, or for as long as it could bid freely.
std::vector<double> weigh_keywords(const Market &market, const Response &free, const Promise &promise, Team &team) {
    std::vector<double> weights(market.size());
    for (std::size_t k = 0; k < market.size(); ++k) {
        weights[k] = market[k].rate * market[k].value * free.chances[k];
    }
    const Bound rough = upper_bound(draw_keywords(market, weights, options::sketch_keywords), promise.budget,
                                    promise.horizon, options::coarsest_start, team);
    const double price = market.cost_weight() + rough.shadow_price;
    const double share = promise.budget < promise.free_spend ? promise.budget / promise.free_spend : 1;
    // A gain falls with the price of money by its spend, so two prices give the revenue sooner than `respond` would.
    const std::vector<Pricing> pricings{{price, 0, promise.budget},
                                        {price * (1 + options::price_nudge), 0, promise.budget}};
    std::vector<std::size_t> all(market.size());
    std::iota(all.begin(), all.end(), std::size_t{0});
    const std::vector<double> gains = best_gains(market, all, pricings, true, team);
    for (const std::size_t k : all) {
        const double revenue = gains[k] + (gains[k] - gains[all.size() + k]) / options::price_nudge;
        weights[k] = std::max(revenue, share * weights[k]);
    }
    return weights;
}

// With many clicks, V is straight between the budgets at which some keyword's best bid moves on by a tick. This is
// about how far such corners stand out from a smooth V: what the ticks cost each large keyword, added as independent
// errors.
double height_of_tick_corners(const Problem &problem, Team &team) {
    const Market &market = problem.market;
    const Promise &promise = problem.promise;
    std::vector<std::size_t> largest(market.size());
    std::iota(largest.begin(), largest.end(), std::size_t{0});
    static_assert(options::cornering_keywords >= options::regret_keywords, "fewer keywords have no importance");
    if (largest.size() > options::cornering_keywords) {
        const auto heavier = [&](std::size_t a, std::size_t b) {
            return std::pair(problem.importance[a], b) > std::pair(problem.importance[b], a);
        };
        std::partial_sort(largest.begin(), largest.begin() + options::cornering_keywords, largest.end(), heavier);
        largest.resize(options::cornering_keywords);
    }
    const double low = market.cost_weight() + problem.frontier.slope(promise.budget);
    const double high = market.cost_weight() + problem.frontier.slope(promise.tenth());
    std::vector<Pricing> pricings;
    pricings.reserve(options::cornering_prices);
    for (int step = 0; step < options::cornering_prices; ++step) {
        pricings.push_back({low + (high - low) * (step + 0.5) / options::cornering_prices, 0, promise.budget});
    }
    const std::vector<double> on = best_gains(market, largest, pricings, true, team);
    const std::vector<double> between = best_gains(market, largest, pricings, false, team);
    double squares = 0;
    for (std::size_t i = 0; i < on.size(); ++i) {
        squares += (between[i] - on[i]) * (between[i] - on[i]);
    }
    return promise.horizon * std::sqrt(squares / options::cornering_prices);
}

} // namespace

Problem::Problem(const Market &keywords, const SolveRequest &request, Work &work, Team &team)
    : market(keywords), free(respond(market, market.cost_weight(), unlimited, team)),
      promise{request.tol.value_or(options::default_tol),
              request.tol.has_value(),
              request.budget,
              request.horizon,
              request.horizon * free.spend,
              0,
              !market.own_profiles()},
      dearest(*std::max_element(free.bids.begin(), free.bids.end())) {
    const double budget = request.budget;
    const double horizon = request.horizon;
    value = !(budget > 0)
                ? 0
                : horizon * (dearest > budget ? profit(market, respond(market, market.cost_weight(),
                                                                       budget * (1 + options::rounding_error), team))
                                              : profit(market, free));
    work.add(options::setup_work * static_cast<double>(market.size()));
    if (!worth_solving()) {
        return;
    }
    for (std::size_t k = 0; k < market.size(); ++k) {
        formulas = formulas && market[k].parametric();
    }
    if (market.size() > options::regret_keywords) {
        importance = weigh_keywords(market, free, promise, team);
    }
    if (market.size() > (promise.everywhere ? options::many_keywords : 2 * options::sketch_keywords)) {
        drawn = draw_keywords(market, importance, (promise.everywhere ? 4 : 1) * options::sketch_keywords);
    }
    frontier = Frontier::sketch(sketched(), drawn ? respond(sketched(), market.cost_weight(), unlimited, team) : free,
                                budget, horizon, start_tol(), team);
    value = frontier.profit(budget) > 0 ? std::min(frontier.profit(budget), value) : value;
    const auto typical_price = [&](double spend) {
        const Response paced = respond(sketched(), market.cost_weight() + frontier.slope(spend), spend, team);
        return paced.spend > 0 ? paced.spend_variance / paced.spend : 0;
    };
    promise.price = typical_price(budget);
    promise.price = promise.price > 0 ? promise.price : std::min(dearest, budget);
    low_price = typical_price(promise.tenth());
    top = std::min(budget, horizon * free.spend + options::ample_deviations * std::sqrt(horizon * free.spend_variance) +
                               options::ample_bids * dearest);
    corners = !formulas || (!promise.everywhere && market.ticks().any() && !few_clicks() &&
                            height_of_tick_corners(*this, team) > options::low_corner * promise.tol * value);
    free_profits =
        market.own_profiles() ? slice_totals(market, free).profit : std::vector<double>{profit(market, free)};
}

double Problem::largest_jump() const {
    double largest = 0;
    for (std::size_t k = 0; k < market.size(); ++k) {
        const double bid = std::min(market.first_useful_bid(market[k]), promise.budget);
        const double jump = frontier.profit(bid); // free clicks, or no more than that much money earns on average
        largest = std::max(largest, market.has_free_clicks(market[k]) ? jump : std::min(jump, market[k].value));
    }
    return largest;
}

double Problem::start_tol() const { return std::clamp(promise.tol, options::finest_start, options::coarsest_start); }

double Problem::ceiling(double time) const {
    return promise.horizon * traffic_left(free_profits.data(), free_profits.size(), time / promise.horizon);
}

} // namespace bidopt
