// Rounds bids to the campaign's tick.
#pragma once

#include <cmath>

namespace bidopt {

class Ticks {
  public:
    // A step of 0 allows every bid.
    explicit Ticks(double step) : step_(step), per_unit_(step > 0 ? 1 / step : 0), numerator_(step) {
        // Held as a decimal fraction, three ticks of 0.1 are the double nearest 0.3, not 0.30000000000000004.
        double power = 1;
        for (int digits = 0; digits <= 12 && step > 0; ++digits, power *= 10) {
            const double whole = std::round(step * power);
            if (whole / power == step) {
                numerator_ = whole;
                denominator_ = power;
                break;
            }
        }
    }

    [[nodiscard]] bool any() const { return step_ > 0; }
    [[nodiscard]] double step() const { return step_; }
    [[nodiscard]] double bid(double count) const { return count * numerator_ / denominator_; }

    // Whole ticks in `amount`, forgiving rounding error.
    [[nodiscard]] double count(double amount) const { return std::floor(amount * per_unit_ * (1 + 1e-14) + 1e-9); }

    // The highest bid that does not exceed `amount` at all.
    [[nodiscard]] double within(double amount) const {
        if (!any()) {
            return amount;
        }
        const double n = count(amount);
        const double nearest = bid(n);
        return nearest <= amount ? nearest : std::fmin(bid(n - 1), amount);
    }

    // The neighbouring bids, forgiving rounding error.
    [[nodiscard]] double down(double amount) const { return any() ? bid(count(amount)) : amount; }
    [[nodiscard]] double up(double amount) const {
        return any() ? bid(std::ceil(amount * per_unit_ * (1 - 1e-14) - 1e-9)) : amount;
    }

  private:
    double step_;
    double per_unit_;
    double numerator_;
    double denominator_ = 1;
};

} // namespace bidopt
