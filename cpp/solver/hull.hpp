// One keyword's efficient bids: those that are best at some price of money.
#pragma once

#include "model/market.hpp"
#include "runtime/dispatch.hpp"

#include <vector>

namespace bidopt {

// Ladders of relative bids, closest around 1 and wider for lighter keywords. A gap d costs a keyword of weight w about
// w d^2, so gaps in proportion to w^(-1/3) give the least error for the rungs used.
class Spacings {
  public:
    Spacings(const std::vector<double> &weights, double spacing);

    // Rising multipliers for a keyword of this weight, on a curve of this steepness.
    [[nodiscard]] const std::vector<double> &ladder(double weight, double steepness) const;

  private:
    double log_typical_;
    std::vector<std::vector<double>> ladders_;
};

// The upper concave hull of click chance against spend, from the origin, as the moments of the price at each corner.
class Hull {
  public:
    Hull(const Market &market, const Spacings &spacings) : market_(market), spacings_(spacings) {}

    // Tries bids up to `top`, closest together around `centre`.
    void build(const Keyword &keyword, double centre, double top, double weight);

    [[nodiscard]] std::size_t size() const { return size_; }
    [[nodiscard]] const Moments &operator[](std::size_t i) const { return corners_[i]; }

  private:
    void list_bids(const Keyword &keyword, double centre, double top, double weight);
    void add(const Moments &point);

    const Market &market_;
    const Spacings &spacings_;
    std::vector<double> bids_;
    std::vector<Moments> corners_;
    std::size_t size_ = 0;
};

} // namespace bidopt
