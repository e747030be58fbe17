#include "policy/policy.hpp"

#include "search/search.hpp"

#include <utility>

namespace bidopt {

Policy::Policy(std::shared_ptr<const Market> market, std::shared_ptr<const Surface> surface)
    : market_(std::move(market)), surface_(std::move(surface)) {}

double Policy::bid(const Request &request) const {
    double found = 0;
    bid(&request, 1, &found);
    return found;
}

void Policy::bid(const Request *requests, std::size_t count, double *bids) const {
    constexpr double precision = 3e-3; // a bid within about 1e-5 of the peak, and its gain within 1e-10
    const Axis &axis = surface_->data().axis;
    Surface::Cut cuts[batch_size];
    Query<Surface::Cut> queries[batch_size];
    for (std::size_t first = 0; first < count; first += batch_size) {
        const std::size_t size = std::min<std::size_t>(batch_size, count - first);
        for (std::size_t i = 0; i < size; ++i) {
            const Request &request = requests[first + i];
            const Keyword &keyword = (*market_)[request.keyword];
#if defined(__GNUC__)
            __builtin_prefetch(&keyword);
            __builtin_prefetch(&keyword.curve);
#endif
            const double budget = surface_->spendable(request.budget);
            cuts[i] = surface_->cut(request.time_left);
            Query<Surface::Cut> &query = queries[i];
            query.cost = {cuts[i], budget, axis.find(budget, axis.intervals() - 1), market_->cost_weight()};
            query.keyword = &keyword;
            query.cap = request.time_left > 0 ? std::min(request.budget, request.cap) : 0;
        }
        for (std::size_t i = 0; i < size; ++i) {
            const Keyword &keyword = *queries[i].keyword;
            const double given = requests[first + i].value;
            // With time to spare, bidding now and waiting tie. The nudge bids now, which is safer if traffic disappoints.
            queries[i].value = (given >= 0 ? given : (keyword.rate > 0 ? keyword.value : 0)) * (1 + 1e-7);
#if defined(__GNUC__)
            __builtin_prefetch(&market_->law(keyword).gauss);
            __builtin_prefetch(&market_->law(keyword).last);
#endif
        }
        find_bids(*market_, queries, static_cast<int>(size), precision, false);
        for (std::size_t i = 0; i < size; ++i) {
            bids[first + i] = queries[i].bid;
        }
    }
}

} // namespace bidopt
