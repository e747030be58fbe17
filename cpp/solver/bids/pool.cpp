#include "solver/bids/pool.hpp"

#include "solver/bids/listing.hpp"
#include "solver/bids/log_steps.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace bidopt {
namespace {

// The edges' revenue and spend a day, by the power of two that a click is worth, and then by their return.
class Histogram {
  public:
    // Returns are told apart within options::pooled_returns times the `typical` one, each way.
    Histogram(double typical, double spacing)
        : returns_(spacing), lowest_(typical / options::pooled_returns), highest_(typical * options::pooled_returns) {}

    // An edge's clicks are worth whatever gives its spend the right variance. The two nearest powers of two share it.
    void add(double revenue, const Moments &price) {
        const bool charged = price[1] > 0 && price[2] > 0;
        const double slope = charged ? revenue / price[1] : highest_;
        const double value = charged ? slope * price[2] / price[1] : revenue / price[0];
        int power = 0;
        const double upper = 2 * std::frexp(value, &power) - 1;
        const auto bin = static_cast<std::size_t>(returns_.step_of(highest_) -
                                                  returns_.step_of(std::clamp(slope, lowest_, highest_)));
        for (const double share : {1 - upper, upper}) {
            std::vector<Sums> &bins = by_power_[power++ - 1];
            bins.resize(std::max(bins.size(), bin + 1));
            bins[bin].revenue += share * revenue;
            bins[bin].spend += share * price[1];
        }
    }

    [[nodiscard]] Market market(const Market &original) const {
        std::vector<Rivals> keywords;
        for (const auto &[power, bins] : by_power_) {
            Rivals made{std::ldexp(1.0, power)};
            for (const Sums &sums : bins) {
                if (const double clicks = sums.revenue / made.value; clicks > 0) {
                    made.prices.push_back(std::max(sums.spend / clicks, made.prices.empty() ? 0 : made.prices.back()));
                    made.clicks.push_back(clicks);
                }
            }
            if (!made.prices.empty()) {
                keywords.push_back(std::move(made));
            }
        }
        return original.with_keywords(keywords);
    }

  private:
    struct Sums {
        double revenue = 0, spend = 0;
    };

    LogSteps returns_;
    double lowest_, highest_;
    std::map<int, std::vector<Sums>> by_power_;
};

// The moments of a query's price at each corner of the upper hull of click chance against spend, from the origin.
void find_hull(const Market &market, const Keyword &keyword, const Listing &listing, std::vector<Moments> &corners) {
    corners.assign(1, Moments{});
    for (std::size_t i = 0; i < listing.bids.size(); ++i) {
        if (!(listing.chances[i] > corners.back()[0])) {
            continue;
        }
        const Moments point = market.price_moments(keyword, listing.bids[i], listing.chances[i]);
        for (; corners.size() > 1; corners.pop_back()) {
            const Moments &a = corners[corners.size() - 2];
            const Moments &b = corners.back();
            if ((point[0] - b[0]) * (b[1] - a[1]) < (b[0] - a[0]) * (point[1] - b[1])) {
                break;
            }
        }
        corners.push_back(point);
    }
}

} // namespace

double pooling_error(const Problem &problem) {
    double revenue = 0;
    double weighted = 0;
    for (std::size_t k = 0; k < problem.importance.size(); ++k) {
        revenue += problem.importance[k];
        weighted += problem.importance[k] * problem.market[k].value;
    }
    return revenue > 0 ? options::pooled_clicks_lost * weighted / revenue : HUGE_VAL;
}

Market pool(const Problem &problem, double spacing, Work &work, Team &team) {
    const Market &market = problem.market;
    Histogram histogram(market.cost_weight() + problem.value / problem.top, spacing);
    // Low bids earn little, so their gaps may be wider: they are the cubes of equal steps.
    const double step = spacing / 3;
    std::vector<double> amounts;
    Listing listing;
    std::vector<Moments> corners;
    for (std::size_t k = 0; k < market.size(); ++k) {
        const Keyword &keyword = market[k];
        const double top = std::min(problem.free.bids[k], market.ticks().down(problem.promise.budget));
        if (!(top > 0) || top < keyword.low) {
            continue;
        }
        amounts.clear();
        double last = 0;
        const double lowest = keyword.curve == Curve::SecondPrice ? 1 : std::cbrt(keyword.low / top);
        for (int steps = 0; lowest + steps * step < 1; ++steps) {
            const double root = lowest + steps * step;
            if (const double bid = top * root * root * root; bid > last + market.ticks().step()) {
                last = amounts.emplace_back(market.ticks().down(bid));
            }
        }
        listing.fill(market, keyword, top, amounts);
        find_hull(market, keyword, listing, corners);
        for (std::size_t i = 1; i < corners.size(); ++i) {
            Moments edge;
            for (std::size_t power = 0; power < edge.size(); ++power) {
                edge[power] = keyword.rate * (corners[i][power] - corners[i - 1][power]);
            }
            if (edge[0] > 0) {
                histogram.add(keyword.value * edge[0], edge);
            }
        }
        work.add(options::setup_work + options::pooling_work * static_cast<double>(listing.bids.size()));
        team.report(0);
    }
    return histogram.market(market);
}

} // namespace bidopt
