// The bid search for a Tabulated curve where V is smooth and concave, so that each straight stretch has one peak.
#pragma once

#include "search/query.hpp"

#include <cmath>

namespace bidopt {

template <class Slice>
class TableSearch {
  public:
    TableSearch(const Market &market, Query<Slice> &query, double precision)
        : market_(market), query_(query), keyword_(*query.keyword), tolerance_(precision * precision) {}

    // Improves on the query's bid with any allowed bid in [low, high].
    void run(double low, double high) {
        low_ = low;
        high_ = high;
        if (high <= low) {
            query_.offer_near(market_, low, low, high);
            return;
        }
        const std::size_t from = market_.points_reached(keyword_, low);
        const std::size_t to = std::max(from, market_.points_reached(keyword_, high * (1 - options::past_rounding)));
        visit(on(stretch(from), low), on(stretch(to), high), from, to);
    }

  private:
    struct Node {
        double bid, chance, margin;
        double steepness; // of the cost of a click, against the list price
    };

    // The straight line that ends at one knot.
    struct Stretch {
        Point start;
        double chance_slope, price_slope;

        [[nodiscard]] double rise(const Node &at) const { // dM/db
            return chance_slope * at.margin - at.chance * at.steepness * price_slope;
        }
    };

    [[nodiscard]] Stretch stretch(std::size_t knot) const {
        const Point start = knot > keyword_.first ? market_.point(knot - 1) : Point{};
        if (knot == keyword_.last) {
            return {start, 0, keyword_.own_prices ? 0.0 : 1.0};
        }
        const Point &end = market_.point(knot);
        const double inverse = 1 / (end.bid - start.bid);
        return {start, (end.chance - start.chance) * inverse, (end.price - start.price) * inverse};
    }

    Node node(double bid, double chance, double price) {
        ++query_.effort;
        const Derivatives<double> cost = query_.cost.expected(market_, market_.law(keyword_), price);
        return {bid, chance, query_.value - cost.value, cost.first};
    }

    Node on(const Stretch &line, double bid) {
        const double run = std::max(bid - line.start.bid, 0.0);
        return node(bid, line.start.chance + line.chance_slope * run, line.start.price + line.price_slope * run);
    }

    void offer(const Node &peak) {
        if (!market_.ticks().any()) {
            query_.offer(peak.bid, peak.chance, peak.chance * peak.margin);
        } else if (peak.chance * peak.margin > query_.gain) {
            query_.offer_near(market_, peak.bid, low_, high_);
        }
    }

    // Searches from a to b, between which lie the knots [from, to).
    void visit(const Node &a, const Node &b, std::size_t from, std::size_t to) { // NOLINT(misc-no-recursion): halves
        if (b.chance * a.margin <= query_.gain) {
            return;
        }
        if (from == to) {
            climb(stretch(from), a, b);
            return;
        }
        const std::size_t middle = (from + to) / 2;
        const Point &knot = market_.point(middle);
        const Node made = node(knot.bid, knot.chance, knot.price);
        const bool one_peak = market_.point(from).concave_until >= to;
        const bool upward = stretch(middle + 1).rise(made) > 0;
        if (upward) {
            visit(made, b, middle + 1, to);
        }
        if (!upward || !one_peak) {
            visit(a, made, from, middle);
        }
        if (!upward && !one_peak) {
            visit(made, b, middle + 1, to);
        }
    }

    // M is nearly a parabola on a stretch, so false position on its slope ends in a step or two.
    void climb(const Stretch &line, Node a, Node b) {
        double rise_a = line.rise(a);
        double rise_b = line.rise(b);
        if (rise_a <= 0 || rise_b >= 0) {
            offer(rise_a <= 0 ? a : b);
            return;
        }
        Node peak = a;
        for (int round = 0; round < options::most_table_rounds; ++round) {
            const double share = (round + 1) % options::table_bisection_every == 0 ? 0.5 : rise_a / (rise_a - rise_b);
            peak = on(line, a.bid + share * (b.bid - a.bid));
            const double rise = line.rise(peak);
            if (std::abs(rise) * peak.bid <= tolerance_ * peak.chance * peak.margin ||
                b.bid - a.bid <= options::table_bracket * tolerance_ * b.bid) {
                break;
            }
            (rise > 0 ? a : b) = peak;
            (rise > 0 ? rise_a : rise_b) = rise;
        }
        offer(peak);
    }

    const Market &market_;
    Query<Slice> &query_;
    const Keyword &keyword_;
    double tolerance_;
    double low_ = 0, high_ = 0;
};

} // namespace bidopt
