// The money left in one simulated day.
#pragma once

#include <algorithm>
#include <cmath>

namespace bidopt {

// A budget of 0.3 must buy three clicks at 0.1, though 0.3 - 0.1 - 0.1 < 0.1 in floating point. So prices are added
// with Kahan's compensation, and what is left is read to 13 significant digits of the budget.
class Purse {
  public:
    Purse() = default;

    explicit Purse(double budget) : budget_(budget), left_(budget) {
        while (budget > 0 && budget * units_ < 1e12) {
            units_ *= 10;
        }
    }

    [[nodiscard]] double left() const { return left_; }

    // Forgives only the last digit read, so a real overspend would show.
    [[nodiscard]] double spent() const { return spent_ > budget_ && spent_ - budget_ <= 2 / units_ ? budget_ : spent_; }

    void pay(double price) {
        const double corrected = price - excess_;
        const double sum = spent_ + corrected;
        excess_ = (sum - spent_) - corrected;
        spent_ = sum;
        const double whole = std::ceil((budget_ - spent_) * units_ - 0.05);
        left_ = whole > 0 ? std::min(whole / units_, left_) : 0;
    }

  private:
    double budget_ = 0;
    double left_ = 0;
    double units_ = 1; // in one unit of money
    double spent_ = 0;
    double excess_ = 0;
};

} // namespace bidopt
