// The campaign when money has a fixed price instead of a hard limit: Remark 3 and the Lagrangian bound.
#pragma once

#include "model/market.hpp"
#include "runtime/team.hpp"

#include <cmath>
#include <vector>

namespace bidopt {

// Each keyword's best constant bid at one price of money, and the totals a day.
struct Response {
    double money_price = 0;
    std::vector<double> bids; // `unlimited` where a higher bid is always better
    std::vector<double> chances;
    double revenue = 0;
    double clicks = 0;
    double spend = 0;
    double spend_variance = 0;
};

// Maximises G(b) (value - money_price * mean price) for each keyword, over allowed bids up to `cap`.
// At money_price = cost_weight this is the paper's Remark 3.
Response respond(const Market &market, double money_price, double cap, Team &team);

// What a price p costs when the budget is short: money_price p + bend p^2. No bid may exceed `cap`.
struct Pricing {
    double money_price, bend, cap;
};

// What each of up to batch_size keywords gains a day by its best bid under each pricing, as gains[pricing * stride +
// i]. Without `on_ticks`, bids on curves with formulas may lie between ticks. Each search starts from the bids of the
// pricing before, so it is quickest if their prices of money are in order.
void best_gains(const Market &market, View<std::size_t> keywords, const std::vector<Pricing> &pricings, bool on_ticks,
                double *gains, std::size_t stride);

// The same for any number of keywords, as [pricing][keyword].
std::vector<double> best_gains(const Market &market, const std::vector<std::size_t> &keywords,
                               const std::vector<Pricing> &pricings, bool on_ticks, Team &team);

struct Bound {
    double value;
    double shadow_price; // what one more unit of budget adds; the best constant bids use cost_weight + shadow_price
    double reached;      // what a mix of the bids that were tried earns; the exact bound lies between this and `value`
};

// The most that can be earned if the budget need only hold on average. The search ends at the relative `precision`, or
// as soon as the bound is known to be at least `enough`.
Bound upper_bound(const Market &market, double budget, double horizon, double precision, Team &team,
                  double enough = HUGE_VAL);

} // namespace bidopt
