#include "policy/policy.hpp"

#include "search/search.hpp"

#include <utility>

namespace bidopt {
namespace {

// With time to spare, taking a click now and waiting for another tie, and V's own error decides. Bidding is safer if
// traffic disappoints, so a query that would stay out is tried again at a little more of its cheapest click's profit.
double bid_on_tie(const Market &market, Query<Surface::Cut> &query) {
    const Keyword &keyword = *query.keyword;
    if (!(query.cap > 0) || query.cap < keyword.low) {
        return 0;
    }
    const double cheapest = keyword.curve == Curve::SecondPrice
                                ? market.point(keyword.first).price
                                : market.list_price(keyword, keyword.low) * market.law(keyword).moments[1];
    const double nudge = options::tie_nudge * (query.value - market.cost_weight() * cheapest);
    if (!(nudge > 0) || cheapest > query.cap || query.cost.at(cheapest).value > query.value + 2 * nudge) {
        return 0;
    }
    const double value = query.value;
    query.value += nudge;
    find_bids(market, &query, 1, options::bid_precision, false);
    const Outcome outcome = market.outcome(keyword, query.bid);
    return outcome.chance * value > market.cost_weight() * outcome.spend ? query.bid : 0;
}

// How wide V's steps are: the keywords' lowest bids, weighted by what they could earn. 0 if the solve found no steps.
double step_width(const Market &market, const SurfaceData &surface) {
    if (surface.axis.uniform == 0 || surface.degree == 1) {
        return 0;
    }
    double sum = 0;
    double total = 0;
    for (std::size_t k = 0; k < market.size(); ++k) {
        const double bid = market.first_useful_bid(market[k]);
        const double weight =
            bid > 0 && bid <= std::min(surface.budget, market[k].high) ? market[k].rate * market[k].value : 0;
        sum += weight * bid;
        total += weight;
    }
    return std::min(std::max(total > 0 ? sum / total : 0, surface.axis.nodes[1]), surface.budget);
}

} // namespace

Policy::Policy(std::shared_ptr<const Market> market, std::shared_ptr<const Surface> surface)
    : market_(std::move(market)), surface_(std::move(surface)), step_(step_width(*market_, surface_->data())) {}

double Policy::shadow_price(double budget, double time_left) const {
    if (!(step_ > 0)) {
        return surface_->shadow_price(budget, time_left);
    }
    const Surface::Cut cut = surface_->cut(time_left);
    const double from = std::min(budget, surface_->budget() - step_);
    return std::max(surface_->value(cut, from + step_) - surface_->value(cut, from), 0.0) / step_;
}

double Policy::gain(const Request &request, double bid) const {
    const Keyword &keyword = (*market_)[request.keyword];
    const Surface::Cut cut = surface_->cut(request.time_left);
    const double budget = surface_->spendable(request.budget);
    const Cost<Surface::Cut> cost(cut, budget, cut.axis().find(budget, cut.axis().intervals() - 1),
                                  market_->cost_weight());
    Query<Surface::Cut> query{cost, &keyword, request.value >= 0 ? request.value : keyword.value, bid, 0, 0, 0, 0};
    if (keyword.curve == Curve::SecondPrice) {
        return bid > 0 ? second_price_gain(*market_, query, market_->points_reached(keyword, bid)) : 0;
    }
    return market_->chance(keyword, bid) * (query.value - query.click_cost(*market_, bid));
}

double Policy::bid(const Request &request) const {
    double found = 0;
    bid(&request, 1, &found);
    return found;
}

void Policy::bid(const Request *requests, std::size_t count, double *bids) const {
    const Axis &axis = surface_->data().axis;
    Surface::Cut cuts[batch_size];
    double budgets[batch_size];
    double raised[batch_size];
    double times[batch_size];
    std::size_t homes[batch_size];
    std::size_t steps[batch_size];
    Query<Surface::Cut> queries[batch_size];
    for (std::size_t first = 0; first < count; first += batch_size) {
        const std::size_t size = std::min<std::size_t>(batch_size, count - first);
        // Queries come from all over a large campaign and surface. Short loops let their cache misses overlap.
        for (std::size_t i = 0; i < size; ++i) {
            const Request &request = requests[first + i];
            const Keyword &keyword = (*market_)[request.keyword];
            prefetch(&keyword);
            prefetch(&keyword.curve);
            queries[i].keyword = &keyword;
            budgets[i] = surface_->spendable(request.budget);
            raised[i] = budgets[i] + axis.fuzz();
            times[i] = surface_->on_clock(request.time_left);
        }
        locate(axis.nodes.data(), axis.intervals(), raised, size, homes);
        locate(surface_->data().times.data(), surface_->data().times.size() - 1, times, size, steps);
        for (std::size_t i = 0; i < size; ++i) {
            cuts[i] = surface_->cut_at(times[i], steps[i]);
            cuts[i].prefetch_piece(homes[i]);
            const Law &law = market_->law(*queries[i].keyword);
            prefetch(&law);
            prefetch(&law.moments[1]);
            prefetch(&law.last);
        }
        for (std::size_t i = 0; i < size; ++i) {
            const Request &request = requests[first + i];
            Query<Surface::Cut> &query = queries[i];
            query.cost.reset(cuts[i], budgets[i], homes[i], market_->cost_weight());
            query.cap = request.time_left > 0 ? std::min(request.budget, request.cap) : 0;
            query.value = request.value >= 0 ? request.value : (query.keyword->rate > 0 ? query.keyword->value : 0);
        }
        find_bids(*market_, queries, static_cast<int>(size), options::bid_precision, false);
        for (std::size_t i = 0; i < size; ++i) {
            bids[first + i] = queries[i].bid > 0 ? queries[i].bid : bid_on_tie(*market_, queries[i]);
        }
    }
}

} // namespace bidopt
