#include "solver/problem.hpp"

#include "bounds/traffic.hpp"
#include "solver/bids/stand_ins.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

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
