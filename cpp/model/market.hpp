// A campaign as the core sees it: for each keyword and bid, a click chance and a price law.
#pragma once

#include "kernels/kernels.hpp"
#include "model/quadrature.hpp"
#include "model/ticks.hpp"

#include <cstddef>
#include <cstdint>
#include <vector>

namespace bidopt {

// Stands for "no limit" on a bid. Far above any real amount, and small enough that the curves do not overflow.
constexpr double unlimited = 1e30;

enum class Curve : std::uint8_t { BetaPosition, Logistic, Tabulated, SecondPrice };

struct Keyword {
    double rate;                 // queries a day
    double value;                // revenue a click
    double low;                  // lowest allowed bid; 0 when any positive bid is allowed
    double high;                 // highest bid that is allowed and can be of use; below `low` when there is none
    std::array<double, 3> shape; // (competition, decay, 0) or (ceiling, ln midpoint, steepness)
    std::uint32_t first;         // its points, for Tabulated and SecondPrice
    std::uint32_t last;
    std::uint32_t law;
    Curve curve;
    bool own_prices; // a Tabulated curve whose price is not its bid

    [[nodiscard]] bool parametric() const { return curve == Curve::BetaPosition || curve == Curve::Logistic; }
    [[nodiscard]] Family family() const { return curve == Curve::Logistic ? Family::Logistic : Family::Beta; }
};

// A knot of a Tabulated curve, or one rival price of a SecondPrice market.
struct Point {
    double bid;
    double chance; // of a click at this bid
    double price;
    std::uint32_t concave_until; // Tabulated: chance is concave in price at every knot from this one up to that one
};

// The paper's H: the law of price over bid.
struct Law {
    TwoPoints gauss;
    Moments moments; // moments[1] is the paper's rho
    double highest;
    double spread; // highest less lowest ratio
    std::uint32_t first;
    std::uint32_t last;
};

template <class T>
struct View {
    const T *data = nullptr;
    std::size_t size = 0;
    const T &operator[](std::size_t i) const { return data[i]; }
};

// Mirrors bidopt.model.columns.Columns, whose values Python has already checked.
struct Columns {
    View<double> rate, value, params, bid_low, bid_high;
    View<std::int32_t> kind, law;
    View<std::int64_t> point_start, law_start;
    View<double> point_bid, point_chance, point_price, law_ratio, law_weight, traffic, profiles;
};

struct Rules {
    double min_bid;
    double max_bid;
    double tick;
    double cost_weight;
};

// What one query brings at a bid.
struct Outcome {
    double chance; // of a charged click
    double spend;  // chance times mean price
};

// A second-price keyword: the clicks a day that it can win at each of these rising prices.
struct Rivals {
    double value;
    std::vector<double> prices{}, clicks{};
};

class Market {
  public:
    // Throws std::invalid_argument if the columns do not fit together.
    Market(const Columns &columns, const Rules &rules);

    // The keywords `chosen`, each with its rate multiplied by the matching `scale`.
    [[nodiscard]] Market sample(const std::vector<std::size_t> &chosen, const std::vector<double> &scale) const;

    // Likewise where keywords have their own profiles, which are replaced: `scale` is by [chosen][slice].
    [[nodiscard]] Market reshaped(const std::vector<std::size_t> &chosen, const std::vector<double> &scale) const;

    // A market with this one's cost weight and shared traffic, and no limits on the bids of other keywords.
    [[nodiscard]] Market with_keywords(const std::vector<Rivals> &keywords) const;

    // The same keywords with any bid allowed between their limits. A lowest bid of one tick is no limit.
    [[nodiscard]] Market without_ticks() const;

    [[nodiscard]] std::size_t size() const { return keywords_.size(); }
    [[nodiscard]] const Keyword &operator[](std::size_t k) const { return keywords_[k]; }
    [[nodiscard]] const Ticks &ticks() const { return ticks_; }
    [[nodiscard]] double cost_weight() const { return cost_weight_; }
    [[nodiscard]] const Law &law(const Keyword &keyword) const { return laws_[keyword.law]; }
    [[nodiscard]] const Atom &atom(std::size_t i) const { return atoms_[i]; }
    [[nodiscard]] const Point &point(std::size_t i) const { return points_[i]; }

    // SecondPrice: moments of the rival's price over the keyword's points up to and including point i.
    [[nodiscard]] const Moments &won(std::size_t i) const { return won_[i]; }

    // One past the keyword's last point at or below `bid`.
    [[nodiscard]] std::size_t points_reached(const Keyword &keyword, double bid) const;

    // Equal slices of the horizon, first slice first. Weights have mean 1.
    [[nodiscard]] std::size_t slices() const { return traffic_.size(); }
    [[nodiscard]] bool own_profiles() const { return !profiles_.empty(); }
    [[nodiscard]] const std::vector<double> &shared_traffic() const { return traffic_; }
    [[nodiscard]] const double *traffic(std::size_t k) const {
        return own_profiles() ? &profiles_[k * slices()] : traffic_.data();
    }

    // The paper's G. A bid of 0 stays out.
    [[nodiscard]] double chance(const Keyword &keyword, double bid) const;

    // Whether a rival's price can be 0.
    [[nodiscard]] bool has_free_clicks(const Keyword &keyword) const {
        return keyword.curve == Curve::SecondPrice && point(keyword.first).price == 0;
    }

    // The lowest allowed bid that can win a charged click, or 0 if bids as small as one likes can.
    [[nodiscard]] double first_useful_bid(const Keyword &keyword) const;

    // The amount that the discount multiplies: the bid, or a Tabulated curve's own price at that bid.
    [[nodiscard]] double list_price(const Keyword &keyword, double bid) const;

    [[nodiscard]] Outcome outcome(const Keyword &keyword, double bid) const;

    // Moments of the price paid by one query, given its click chance at that bid.
    [[nodiscard]] Moments price_moments(const Keyword &keyword, double bid, double chance) const;

  private:
    explicit Market(const Rules &rules) : ticks_(rules.tick), cost_weight_(rules.cost_weight) {}

    void read_laws(const Columns &columns);
    void read_points(const Columns &columns, const Keyword &keyword);
    [[nodiscard]] double interpolate(const Keyword &keyword, double bid, double Point::*field) const;

    Ticks ticks_;
    double cost_weight_;
    std::vector<Keyword> keywords_;
    std::vector<Point> points_;
    std::vector<Moments> won_;
    std::vector<Law> laws_;
    std::vector<Atom> atoms_;
    std::vector<double> traffic_;
    std::vector<double> profiles_;
};

} // namespace bidopt
