#include "solver/promise.hpp"

#include "options.hpp"

#include <algorithm>
#include <cmath>

namespace bidopt {

namespace {

struct Band {
    double low = 0;
    double high = HUGE_VAL;

    Band(const Promise &promise, double time) {
        if (promise.everywhere || !promise.even_spending) {
            return;
        }
        low = promise.left(promise.tenth(), time, -options::band_deviations) - promise.price;
        high = promise.left(promise.budget, time, options::band_deviations) + promise.price;
    }

    // Errors travel from lower budgets to higher ones, so those above the band fade faster than those below.
    [[nodiscard]] double weight(double budget) const {
        if (budget >= low && budget <= high) {
            return 1;
        }
        const double above = high / budget;
        const double nearness = budget < low ? budget / low : above * above * above;
        return std::max(nearness * nearness, options::least_weight);
    }
};

} // namespace

// A day strays from its mean path like a Brownian bridge, since its bids bring it back by the end.
double Promise::left(double start, double time, double stray) const {
    const double share = std::min(time / horizon, 1.0);
    const double spend = std::min(start, free_spend);
    return start - spend * (1 - share) + stray * std::sqrt(price * spend * share * (1 - share));
}

double Promise::weight(double budget_left, double time) const { return Band(*this, time).weight(budget_left); }

void Promise::weigh(const std::vector<double> &budgets, double time, std::vector<double> &weights) const {
    const Band band(*this, time);
    std::transform(budgets.begin(), budgets.end(), weights.begin(), [&](double each) { return band.weight(each); });
}

} // namespace bidopt
