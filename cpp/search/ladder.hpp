// The bid search that assumes nothing of V but that it rises with the budget: a ladder, then golden section.
#pragma once

#include "search/query.hpp"

#include <array>
#include <cmath>

namespace bidopt {

// Both the click chance and the cost of a click rise with the bid, so between two rungs M is at most the upper one's
// chance times the lower one's margin. The ladder is refined only where that could beat the best bid so far, which
// finds the highest of several peaks. Golden section then climbs each peak that is left.
template <class Slice>
class LadderSearch {
  public:
    LadderSearch(const Market &market, Query<Slice> &query, double precision)
        : market_(market), query_(query), tolerance_(options::golden_bracket * precision * precision) {}

    // Improves on the query's bid with any allowed bid in [low, high].
    void run(double low, double high) {
        low_ = low;
        high_ = high;
        const Rung bottom = rung(low);
        if (high > low && bottom.margin > 0) {
            refine(bottom, rung(high), 0);
            close_run();
        }
    }

  private:
    struct Rung {
        double bid, chance, margin;
        [[nodiscard]] double gain() const { return chance * margin; }
    };

    Rung evaluate(double bid) {
        ++query_.effort;
        return {bid, market_.chance(*query_.keyword, bid), query_.value - query_.click_cost(market_, bid)};
    }

    Rung rung(double bid) {
        const Rung made = evaluate(bid);
        query_.offer(bid, made.chance, made.gain());
        return made;
    }

    // Where to cut (a, b), or 0 if it needs no more rungs. Knots come first, since a peak often sits on one.
    [[nodiscard]] double cut(double a, double b) const {
        const Ticks &ticks = market_.ticks();
        double middle = a > 0 ? std::sqrt(a * b) : b / options::cut_from_zero;
        bool wanted =
            b > a * options::narrow_rungs || (ticks.any() && b - a < (options::ticks_tried + 0.5) * ticks.step());
        if (query_.keyword->curve == Curve::Tabulated && b > a * options::narrow_knots) {
            const std::size_t from = market_.points_reached(*query_.keyword, a);
            const std::size_t to = market_.points_reached(*query_.keyword, b * (1 - options::past_rounding));
            if (from < to) {
                middle = market_.point((from + to) / 2).bid;
                wanted = true;
            }
        }
        if (wanted && ticks.any()) {
            middle = std::max(ticks.down(middle), ticks.up(a + 0.5 * ticks.step()));
        }
        return wanted && middle > a && middle < b ? middle : 0;
    }

    void refine(const Rung &a, const Rung &b, int depth) { // NOLINT(misc-no-recursion): its depth is bounded
        if (b.chance * a.margin <= query_.gain || b.chance <= a.chance) {
            close_run();
            return;
        }
        const double middle = depth < options::deepest_cut ? cut(a.bid, b.bid) : 0;
        if (middle > 0) {
            const Rung made = rung(middle);
            refine(a, made, depth + 1);
            refine(made, b, depth + 1);
            return;
        }
        // Gaps that survive arrive in rising order. A rung at least as good as its neighbours marks a peak.
        if (!open_) {
            before_ = a.bid;
            rising_ = true;
            open_ = true;
        }
        if (rising_ && b.gain() <= a.gain()) {
            climb(before_, b.bid, a);
        }
        rising_ = b.gain() > a.gain();
        before_ = a.bid;
        last_ = b;
    }

    void close_run() {
        if (open_ && rising_) {
            climb(before_, last_.bid, last_);
        }
        open_ = false;
    }

    // Golden section on [a, b], in which `best` is the highest rung.
    void climb(double a, double b, Rung best) {
        const double step = market_.ticks().step();
        if (b - a < 2.5 * step || !(a > 0)) {
            return; // every tick here is already a rung
        }
        constexpr double golden = 0.3819660112501051; // (3 - sqrt(5)) / 2
        if (best.bid == a || best.bid == b) {         // often a limit of the search, and then usually the peak itself
            const double nudge = std::min(std::max(tolerance_ * b, step), (b - a) / 2);
            const Rung inside = evaluate(best.bid == a ? a + nudge : b - nudge);
            if (inside.gain() <= best.gain()) {
                return;
            }
            best = inside;
        }
        while (b - a > std::max(tolerance_ * b, 0.5 * step) && b - a > options::narrowest_bracket * b) {
            const bool upward = b - best.bid > best.bid - a;
            const Rung probe = evaluate(best.bid + golden * ((upward ? b : a) - best.bid));
            if (probe.gain() > best.gain()) {
                (upward ? a : b) = best.bid;
                best = probe;
            } else {
                (upward ? b : a) = probe.bid;
            }
        }
        query_.offer_near(market_, best.bid, low_, high_);
    }

    const Market &market_;
    Query<Slice> &query_;
    double tolerance_;
    double low_ = 0, high_ = 0;
    double before_ = 0;
    Rung last_{};
    bool open_ = false, rising_ = false;
};

} // namespace bidopt
