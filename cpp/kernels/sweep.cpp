// The march's bid search for curves with formulas, with neighbouring budget nodes in the lanes of a vector.
//
// Neighbours bid alike, so their prices land about the same number of intervals down. The pieces of V that they need
// then lie side by side in memory, and are loaded and blended without a gather.
#include "kernels/cubic.hpp"
#include "kernels/target.hpp"

namespace bidopt::BIDOPT_TARGET {
namespace {

struct Costs {
    Pack value, slope, bend; // C(b), b C'(b) and b^2 C''(b)
};

// One vector of a strip's lanes.
class Cells {
  public:
    Cells(Strip &strip, int lane) : strip_(strip), lane_(lane), budget_(load(strip.budget + lane)) {}

    // Lanes cannot look up the interval that a price lands in, as Cost::each_ratio does. So its width is taken to be in
    // proportion to the budget that is left.
    template <class Visit>
    void each_ratio(const SweptKeyword &keyword, const Pack &bid, Visit visit) const {
        const Pack width = at(strip_.right, 0) - max_of(at(strip_.left, 0), spread(0));
        const Pack room =
            spread(options::gauss_cells) * width * max_of(budget_ - spread(keyword.highest_ratio) * bid, spread(0));
        const bool gauss = keyword.atom_count > 2 && !any_greater(spread(keyword.spread) * bid * budget_, room);
        const Atom *atoms = gauss ? keyword.gauss : keyword.atoms;
        const std::size_t count = gauss ? 2 : keyword.atom_count;
        std::ptrdiff_t below = 0;
        for (std::size_t i = 0; i < count; ++i) { // by rising price
            const Pack price = spread(atoms[i].ratio) * bid;
            const Pack rest = budget_ - price;
            while (all_greater(at(strip_.left, below), rest)) {
                ++below;
            }
            visit(price, rest, spread(atoms[i].weight), below);
        }
    }

    [[nodiscard]] Costs expected(const SweptKeyword &keyword, const Pack &bid, std::size_t &look_ups) const {
        Costs sum{};
        each_ratio(keyword, bid, [&](const Pack &price, const Pack &rest, const Pack &weight, std::ptrdiff_t below) {
            Pack right = at(strip_.right, below);
            Pack top = at(strip_.top, below);
            Pack c1 = at(strip_.c1, below);
            Pack c2 = at(strip_.c2, below);
            Pack c3 = at(strip_.c3, below);
            for (Pack left = at(strip_.left, below); any_greater(left, rest); left = at(strip_.left, below)) {
                ++below;
                ++look_ups;
                right = if_greater(left, rest, left, right);
                top = if_greater(left, rest, at(strip_.top, below), top);
                c1 = if_greater(left, rest, at(strip_.c1, below), c1);
                c2 = if_greater(left, rest, at(strip_.c2, below), c2);
                c3 = if_greater(left, rest, at(strip_.c3, below), c3);
            }
            const Derivatives<Pack> drop = cubic_at(c1, c2, c3, (right - budget_) + price);
            const Pack money = spread(strip_.cost_weight);
            sum.value = sum.value + weight * (money * price + (at(strip_.top, 0) - top) + drop.value);
            sum.slope = sum.slope + weight * price * (money + drop.first);
            sum.bend = sum.bend + weight * price * price * drop.second;
            look_ups += options::price_look_ups;
        });
        return sum;
    }

    void record(const SweptKeyword &keyword, const Pack &bid, const Pack &clicks) const {
        each_ratio(keyword, bid, [&](const Pack &price, const Pack &rest, const Pack &weight, std::ptrdiff_t below) {
            for (Pack waiting = weight * clicks;; ++below) {
                const Pack left = at(strip_.left, below);
                const Pack d = (at(strip_.right, below) - budget_) + price;
                Pack term = if_greater(left, rest, spread(0), waiting);
                waiting = waiting - term;
                double *sums = strip_.landings + below * 4 * lane_group + lane_;
                for (int power = 0; power < 4; ++power, sums += lane_group) {
                    store(sums, load(sums) + term);
                    term = term * d;
                }
                if (!any_greater(left, rest)) {
                    break;
                }
            }
            const auto depth = static_cast<std::size_t>(below) + 1;
            strip_.deepest = depth > strip_.deepest ? depth : strip_.deepest;
        });
    }

  private:
    [[nodiscard]] Pack at(const double *field, std::ptrdiff_t below) const { return load(field + lane_ - below); }

    Strip &strip_;
    int lane_;
    Pack budget_;
};

class Sweep {
  public:
    Sweep(Family family, Strip &strip, const SweptKeyword *keywords, int count, Doubts &doubts)
        : family_(family), strip_(strip), keywords_(keywords), count_(count), best_(doubts) {}

    std::size_t run() {
        unsigned open_groups = (1U << count_) - 1;
        each(open_groups, [&](const SweptKeyword &keyword, int lane, int i) { start(keyword, lane, i); });
        for (int round = 0; open_groups != 0; ++round) {
            each(open_groups, [&](const SweptKeyword &keyword, int lane, int i) {
                const Pack bid = load(&lanes_.curve.bid[i]);
                const Costs costs = Cells(strip_, lane).expected(keyword, bid, look_ups_);
                store(&lanes_.cost[i], costs.value);
                store(&lanes_.slope[i], costs.slope);
                store(&lanes_.bend[i], costs.bend);
                look_ups_ += options::newton_look_ups;
            });
            open_groups = newton(family_, lanes_, open_groups, strip_.precision, round);
        }
        for (int k = 0; k < count_; ++k) {
            best_.lanes[k] = 0;
            BIDOPT_SIMD
            for (int lane = 0; lane < lane_group; ++lane) {
                const int i = k * lane_group + lane;
                keywords_[k].guesses[lane] = static_cast<float>(lanes_.curve.bid[i]);
                peaks_[i] = lanes_.curve.bid[i];
            }
        }
        settle(0);
        if (strip_.tick > 0) {
            settle(strip_.tick);
        }
        each(~0U, [&](const SweptKeyword &keyword, int lane, int i) { finish(keyword, lane, i); });
        return look_ups_ * pack_width / lane_group;
    }

  private:
    // Calls visit(keyword, lane in the strip, lane in the batch) for each vector of the chosen keywords.
    template <class Visit>
    void each(unsigned groups, Visit visit) {
        for (int k = 0; k < count_; ++k) {
            for (int lane = 0; lane < lane_group && ((groups >> k) & 1U) != 0; lane += pack_width) {
                visit(keywords_[k], lane, k * lane_group + lane);
            }
        }
    }

    void start(const SweptKeyword &keyword, int lane, int i) {
        const Pack zero = spread(0);
        const Pack budget = load(strip_.budget + lane);
        const Pack reach = load(strip_.smooth_reach + lane);
        const Pack cap = min_of(round_down(budget, strip_.tick), spread(keyword.high));
        const Pack smooth = round_down(reach * spread(1 / keyword.highest_ratio), strip_.tick);
        const Pack high = min_of(cap, smooth);
        const Pack low = spread(math::larger(keyword.low, options::least_bid));
        const Pack least = low * spread(1 - options::past_rounding);
        const Pack usable = if_greater(least, high, zero, spread(1));
        // Bids from here up are not searched; negative if there are none, and in a lane that has no node.
        const Pack from = if_greater(cap * spread(1 - options::past_rounding), high, max_of(high, low), spread(-1));
        store(&best_.from[i], if_greater(least, cap, spread(-1), from));
        store(&usable_[i], usable);

        alignas(64) double last[pack_width];
        for (int n = 0; n < pack_width; ++n) {
            last[n] = keyword.guesses[lane + n];
        }
        Pack guess = load(last) * load(strip_.rescale + lane);
        if (!all_greater(guess, spread(options::least_float))) {
            for (int n = 0; n < pack_width; ++n) {
                last[n] = options::first_guess * keyword.value /
                          math::larger(strip_.margin[lane + n] * keyword.mean_ratio, options::least_cost);
            }
            guess = if_greater(guess, spread(options::least_float), guess, load(last));
        }
        store(&lanes_.low[i], if_greater(usable, zero, min_of(low, high), spread(options::least_bid)));
        store(&lanes_.high[i], if_greater(usable, zero, high, spread(options::least_bid)));
        store(&lanes_.curve.bid[i], min_of(max_of(guess, load(&lanes_.low[i])), load(&lanes_.high[i])));
        for (int p = 0; p < 3; ++p) {
            store(&lanes_.curve.shape[p][i], spread(keyword.shape[p]));
        }
        store(&lanes_.value[i], spread(keyword.value));
        store(&lanes_.below[i], zero);
        store(&lanes_.above[i], spread(2) * load(&lanes_.high[i]));
        store(&lanes_.open[i], usable);
        store(&slopes_[i], zero);
        store(&best_.bid[i], zero);
        store(&best_.chance[i], zero);
        store(&best_.gain[i], zero);
    }

    // Tries the allowed bid at or under each peak, raised by `raise`.
    void settle(double raise) {
        each(~0U, [&](const SweptKeyword & /*keyword*/, int /*lane*/, int i) {
            const Pack bid = round_down(load(&peaks_[i]), strip_.tick) + spread(raise);
            store(&lanes_.curve.bid[i], min_of(max_of(bid, load(&lanes_.low[i])), load(&lanes_.high[i])));
        });
        chances(family_, lanes_.curve, count_ * lane_group);
        each(~0U, [&](const SweptKeyword &keyword, int lane, int i) {
            const Pack bid = load(&lanes_.curve.bid[i]);
            const Pack chance = load(&lanes_.curve.chance[i]) * load(&usable_[i]);
            const Costs costs = Cells(strip_, lane).expected(keyword, bid, look_ups_);
            const Pack margin = spread(keyword.value) - costs.value;
            const Pack gain = chance * margin;
            const Pack best = load(&best_.gain[i]);
            store(&best_.bid[i], if_greater(gain, best, bid, load(&best_.bid[i])));
            store(&best_.chance[i], if_greater(gain, best, chance, load(&best_.chance[i])));
            store(&best_.gain[i], max_of(gain, best));
            store(&slopes_[i], if_greater(gain, best, costs.slope, load(&slopes_[i])));
            // A convex cost lies above its tangent. If that reaches the value before `from`, no higher bid can gain.
            const Pack from = load(&best_.from[i]);
            const Pack rise = load(&usable_[i]) * costs.slope * (from - bid);
            store(&best_.from[i], if_greater(rise, max_of(margin * bid, spread(0)), spread(-1), from));
            look_ups_ += options::settling_look_ups;
        });
    }

    void finish(const SweptKeyword &keyword, int lane, int i) {
        const Pack from = load(&best_.from[i]);
        best_.lanes[i / lane_group] |= where_greater(from, spread(0)) << lane;
        const Pack rate = if_greater(from, spread(0), spread(0), spread(keyword.rate));
        store(strip_.growth + lane, load(strip_.growth + lane) + rate * load(&best_.gain[i]));
        // At a free peak, G C changes by G e value per unit of ln b, and e = b C' / (value - C).
        const Pack peak = load(&peaks_[i]);
        const Pack chance = load(&best_.chance[i]);
        const Pack response = rate * chance * chance * spread(keyword.value) * load(&slopes_[i]) *
                              load(&lanes_.give[i]) / max_of(load(&best_.gain[i]), spread(options::least_amount));
        const Pack loose = if_greater(peak, load(&lanes_.low[i]), response, spread(0));
        store(strip_.response + lane,
              load(strip_.response + lane) + if_greater(load(&lanes_.high[i]), peak, loose, spread(0)));
        Cells(strip_, lane).record(keyword, load(&best_.bid[i]), rate * chance);
    }

    NewtonLanes lanes_;
    alignas(64) double peaks_[batch_size];
    alignas(64) double slopes_[batch_size];
    alignas(64) double usable_[batch_size];
    Family family_;
    Strip &strip_;
    const SweptKeyword *keywords_;
    int count_;
    Doubts &best_;
    std::size_t look_ups_ = 0;
};

} // namespace

void drain(const Strip &strip, double *drained) {
    for (int lane = 0; lane < lane_group; lane += pack_width) {
        const double *sums = strip.landings + lane;
        Pack total = spread(0);
        for (std::size_t below = 0; below < strip.deepest; ++below, sums += std::ptrdiff_t{4} * lane_group) {
            const std::ptrdiff_t at = lane - static_cast<std::ptrdiff_t>(below);
            total = total + (load(sums) * (load(strip.top + lane) - load(strip.top + at)) +
                             load(sums + lane_group) * load(strip.c1 + at) +
                             (load(sums + std::ptrdiff_t{2} * lane_group) * load(strip.c2 + at) +
                              load(sums + std::ptrdiff_t{3} * lane_group) * load(strip.c3 + at)));
        }
        store(drained + lane, total);
    }
}

std::size_t sweep(Family family, Strip &strip, const SweptKeyword *keywords, int count, Doubts &doubts) {
    return Sweep(family, strip, keywords, count, doubts).run();
}

} // namespace bidopt::BIDOPT_TARGET
