#include "simulation/world.hpp"

#include "runtime/dispatch.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace bidopt {
namespace {

std::vector<double> ticked(const Market &market, std::vector<double> limits) {
    if (limits.size() != market.size()) {
        throw std::invalid_argument("the bid limits do not fit the market");
    }
    for (double &limit : limits) {
        limit = limit < unlimited ? market.ticks().down(limit) : unlimited;
    }
    return limits;
}

std::vector<double> highest_chances(const Market &market, const std::vector<double> &limits) {
    std::vector<double> chances(market.size());
    for (std::size_t k = 0; k < market.size(); ++k) {
        const Keyword &keyword = market[k];
        chances[k] = limits[k] < keyword.low ? 0 : std::min(market.chance(keyword, limits[k]), 1.0);
    }
    return chances;
}

} // namespace

World::World(std::shared_ptr<const Market> market, std::vector<double> highest, double span)
    : market_(std::move(market)), span_(span), highest_(ticked(*market_, std::move(highest))),
      ceilings_(highest_chances(*market_, highest_)), winnable_(*market_, ceilings_, span) {}

Arrivals World::unwinnable() const {
    std::vector<double> rest(ceilings_.size());
    std::transform(ceilings_.begin(), ceilings_.end(), rest.begin(), [](double share) { return 1 - share; });
    return {*market_, rest, span_};
}

double World::allow(std::size_t k, double bid, double budget) const {
    const Ticks &ticks = market_->ticks();
    double allowed = ticks.down(std::min({bid, highest_[k], budget}));
    if (allowed > budget) {
        allowed = ticks.within(budget);
    }
    return allowed > 0 && allowed >= (*market_)[k].low ? allowed : 0;
}

void World::chances(const std::size_t *keywords, const double *bids, std::size_t count, double *chances) const {
    CurveLanes lanes[2]; // indexed by Curve
    std::size_t owners[2][batch_size];
    int used[2] = {0, 0};
    for (std::size_t i = 0; i < count; ++i) {
        const Keyword &keyword = (*market_)[keywords[i]];
        if (!keyword.parametric() || !(bids[i] > 0)) {
            chances[i] = market_->chance(keyword, bids[i]);
            continue;
        }
        const auto family = static_cast<std::size_t>(keyword.curve);
        const int lane = used[family]++;
        owners[family][lane] = i;
        lanes[family].bid[lane] = bids[i];
        for (std::size_t n = 0; n < keyword.shape.size(); ++n) {
            lanes[family].shape[n][lane] = keyword.shape[n];
        }
    }
    for (std::size_t family = 0; family < 2; ++family) {
        CurveLanes &group = lanes[family];
        int padded = used[family];
        for (; padded % lane_group != 0; ++padded) {
            group.bid[padded] = group.bid[0];
            for (auto &shape : group.shape) {
                shape[padded] = shape[0];
            }
        }
        kernels().chances(static_cast<Family>(family), group, padded);
        for (int lane = 0; lane < used[family]; ++lane) {
            chances[owners[family][lane]] = group.chance[lane];
        }
    }
}

double World::price(std::size_t k, double bid, double click_draw, double price_draw) const {
    const Market &market = *market_;
    const Keyword &keyword = market[k];
    if (keyword.curve == Curve::SecondPrice) {
        // The draw that decided the click is the quantile of the rival's price, so every bidder meets the same rival.
        const Point *first = &market.point(keyword.first);
        const Point *rival = std::upper_bound(first, first + (keyword.last - keyword.first - 1), click_draw,
                                              [](double draw, const Point &point) { return draw < point.chance; });
        return std::min(rival->price, bid);
    }
    const Law &law = market.law(keyword);
    std::size_t atom = law.first;
    for (; atom + 1 < law.last && price_draw >= market.atom(atom).weight; ++atom) {
        price_draw -= market.atom(atom).weight;
    }
    return market.list_price(keyword, bid) * market.atom(atom).ratio;
}

} // namespace bidopt
