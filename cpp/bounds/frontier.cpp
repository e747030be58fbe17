#include "bounds/frontier.hpp"

#include "options.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace bidopt {

Frontier::Frontier(std::vector<Corner> corners) : corners_(std::move(corners)) {
    corners_.push_back({0, 0});
    std::sort(corners_.begin(), corners_.end(), [](const Corner &a, const Corner &b) {
        return a.spend < b.spend || (a.spend == b.spend && a.profit < b.profit);
    });
    for (std::size_t i = 1; i < corners_.size(); ++i) {
        corners_[i].profit = std::max(corners_[i].profit, corners_[i - 1].profit);
    }
}

Frontier Frontier::sketch(const Market &market, const Response &free, double budget, double horizon, double share,
                          Team &team) {
    const double weight = market.cost_weight();
    const auto corner = [&](const Response &r) {
        return Corner{horizon * r.spend, horizon * (r.revenue - weight * r.spend)};
    };
    const auto at = [&](double shadow_price) {
        return corner(respond(market, weight + shadow_price, unlimited, team));
    };
    const Corner top = corner(free);
    const double start = top.profit / std::max(std::min(budget, top.spend), options::rounding_error * budget);
    std::vector<Corner> corners{top, at(start)};
    const Corner middle = corners.back();
    double price = start;
    for (int step = 0; step < options::most_frontier_steps &&
                       corners.back().spend < std::min(budget, options::frontier_reach * top.spend);
         ++step) {
        price /= options::frontier_step;
        corners.push_back(at(price));
    }
    const double least = share * Frontier(corners).profit(budget);
    price = start;
    for (Corner last = middle;
         last.profit > least && last.spend > 0 && corners.size() < options::most_frontier_corners;) {
        price *= options::frontier_step;
        last = at(price);
        corners.push_back(last);
    }
    return Frontier(std::move(corners));
}

double Frontier::look_up(double Corner::*from, double Corner::*to, double at) const {
    const auto next = std::upper_bound(corners_.begin() + 1, corners_.end(), at,
                                       [&](double amount, const Corner &corner) { return amount < corner.*from; });
    const Corner &a = *(next - 1);
    if (next == corners_.end()) {
        return a.*to;
    }
    const Corner &b = *next;
    return a.*to + (b.*to - a.*to) * ((at - a.*from) / (b.*from - a.*from));
}

double Frontier::profit(double spend) const { return look_up(&Corner::spend, &Corner::profit, spend); }

double Frontier::spend_for(double profit) const { return look_up(&Corner::profit, &Corner::spend, profit); }

double Frontier::slope(double spend) const { return (profit(1.5 * spend) - profit(0.5 * spend)) / spend; }

} // namespace bidopt
