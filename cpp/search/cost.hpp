// What a price really costs: the money, and the value of the budget that it uses up.
#pragma once

#include "model/market.hpp"
#include "search/axis.hpp"

#include <algorithm>

namespace bidopt {

// D(p) = weight p + V(B) - V(B - p) at one budget B, so that the paper's Gamma (12) is value - E D(P).
//
// A Slice is V at one time. It offers axis(), piece(interval), and rough_until(interval): a budget above which V is
// smooth and concave as far as that interval.
template <class Slice>
class Cost {
  public:
    Cost() = default;

    // `home` is the interval that holds the budget.
    Cost(const Slice &slice, double budget, std::size_t home, double weight) { reset(slice, budget, home, weight); }

    void reset(const Slice &slice, double budget, std::size_t home, double weight) {
        slice_ = &slice;
        budget_ = budget;
        weight_ = weight;
        home_ = home;
        enter(home);
        level_ = piece_.at(offset_);
        margin_ = weight + piece_.slope(offset_);
        smooth_reach_ = budget - slice.rough_until(home);
    }

    [[nodiscard]] double budget() const { return budget_; }
    [[nodiscard]] double margin() const { return margin_; }             // D'(0)
    [[nodiscard]] double smooth_reach() const { return smooth_reach_; } // D is smooth and convex up to this price

    // Moves to the interval that paying `price` lands in.
    void seek(double price) {
        if (price > dearest_ || price <= cheapest_) {
            const std::size_t next = index_ - 1;
            const Axis &axis = slice_->axis();
            const bool adjacent = price > dearest_ && next >= axis.uniform && budget_ - price >= axis.nodes[next];
            enter(adjacent ? next : axis.find(budget_ - price, home_));
        }
    }
    [[nodiscard]] std::size_t interval() const { return index_; }
    [[nodiscard]] double depth(double price) const { return offset_ + price; } // Piece's d

    Derivatives<double> at(double price) {
        seek(price);
        const Derivatives<double> drop = piece_.drop(depth(price));
        return {weight_ * price + (level_ - piece_.top) + drop.value, weight_ + drop.first, drop.second};
    }

    // Calls visit(ratio, weight) over the discount law. Two Gauss nodes stand for it where the prices lie so close
    // together that V is one cubic across them.
    template <class Visit>
    void each_ratio(const Market &market, const Law &law, double list_price, Visit visit) {
        if (law.last - law.first > 2) {
            seek(law.gauss.node[0] * list_price);
            if (law.spread * list_price <= cubic_width_) {
                visit(law.gauss.node[0], law.gauss.weight[0]);
                visit(law.gauss.node[1], law.gauss.weight[1]);
                return;
            }
        }
        for (std::size_t i = law.first; i < law.last; ++i) {
            visit(market.atom(i).ratio, market.atom(i).weight);
        }
    }

    // E D(R x) and its derivatives in x.
    Derivatives<double> expected(const Market &market, const Law &law, double list_price) {
        if (law.last - law.first == 1) { // the commonest law, which this spares the loop and a call
            const double ratio = law.highest;
            const Derivatives<double> d = at(ratio * list_price);
            return {d.value, ratio * d.first, ratio * ratio * d.second};
        }
        Derivatives<double> sum{0, 0, 0};
        each_ratio(market, law, list_price, [&](double ratio, double weight) {
            const Derivatives<double> d = at(ratio * list_price);
            sum.value += weight * d.value;
            sum.first += weight * ratio * d.first;
            sum.second += weight * ratio * ratio * d.second;
        });
        return sum;
    }

    // E D(R x) as a cubic in x, which holds up to x = `reach`, where the dearest price leaves the budget's own
    // interval. Only for a cost that has not yet been asked about any price.
    struct Cubic {
        double c1, c2, c3, reach;
    };
    [[nodiscard]] Cubic nearby(const Law &law) const {
        return {margin_ * law.moments[1], (piece_.c2 + 3 * piece_.c3 * offset_) * law.moments[2],
                piece_.c3 * law.moments[3], dearest_ / law.highest};
    }

    // For a second-price keyword that wins its points before `end`: calls visit(moments of depth) once in each
    // interval that their prices land in.
    template <class Visit>
    void each_run(const Market &market, const Keyword &keyword, std::size_t end, Visit visit) {
        for (std::size_t from = keyword.first; from < end;) {
            seek(market.point(from).price);
            const Moments before = from > keyword.first ? market.won(from - 1) : Moments{};
            Moments depths{};
            std::size_t to = from + 1;
            if (to == end || market.point(to).price > dearest_) {
                add_moments(depths, market.won(from)[0] - before[0], depth(market.point(from).price));
            } else {
                to = std::clamp(market.points_reached(keyword, dearest_), to, end);
                Moments m = market.won(to - 1);
                for (std::size_t n = 0; n < m.size(); ++n) {
                    m[n] -= before[n];
                }
                const double o = offset_;
                depths = {m[0], m[1] + o * m[0], m[2] + o * (2 * m[1] + o * m[0]),
                          m[3] + o * (3 * m[2] + o * (3 * m[1] + o * m[0]))};
            }
            visit(depths);
            from = to;
        }
    }

    // The sum of weight * D over prices in the current interval, from the moments of their depths.
    [[nodiscard]] double total(const Moments &m) const {
        return weight_ * (m[1] - offset_ * m[0]) + (level_ - piece_.top) * m[0] + piece_.c1 * m[1] + piece_.c2 * m[2] +
               piece_.c3 * m[3];
    }

  private:
    void enter(std::size_t index) {
        const Axis &axis = slice_->axis();
        index_ = index;
        piece_ = slice_->piece(index);
        offset_ = axis.nodes[index + 1] - budget_;
        cheapest_ = index == home_ ? -unlimited : axis.fuzz() - offset_;
        dearest_ = index == 0 ? 4 * unlimited : budget_ - axis.nodes[index] + axis.fuzz();
        cubic_width_ = index < axis.uniform ? 0 : options::gauss_cells * axis.width(index);
    }

    // Left uninitialised by the default constructor: queries are made in arrays, on a hot path.
    const Slice *slice_;
    double budget_, weight_, level_, margin_, smooth_reach_;
    std::size_t home_, index_;
    Piece piece_;
    double offset_, cheapest_, dearest_, cubic_width_;
};

} // namespace bidopt
