// The best of one keyword's listed bids, at table_lanes budgets at once, in single precision.
#include "kernels/target.hpp"

namespace bidopt::BIDOPT_TARGET {
namespace {

constexpr int width = 2 * pack_width;
constexpr int packs = table_lanes / width;

// NOLINTNEXTLINE(bugprone-macro-parentheses): `p` is a name to declare
#define BIDOPT_EACH(p, count) for (int p = 0; (p) < (count); ++(p))

// With two sides, the first `packs` vectors of a result are for the nodes, and the others for just under them. Unless
// it is 0, every bid has this many `Prices`, and knowing that saves a third of the instructions.
template <int Sides, bool Choose, std::size_t Prices>
class Weigher {
  public:
    BIDOPT_INLINE_MEMBER explicit Weigher(const TableScan &scan)
        : scan_(scan), prices_(scan.prices + scan.bids[0].first_price), upper_(scan.values + scan.next_row) {
        BIDOPT_EACH(p, Sides * packs) { best_[p] = spread_floats(0); }
        BIDOPT_EACH(p, packs) { chosen_[p] = spread_floats(-1); }
    }

    // In a second-price auction each bid pays the prices of the one before, and more.
    BIDOPT_INLINE_MEMBER void run_cumulative() {
        Floats after[packs];
        Floats jumps[packs];
        BIDOPT_EACH(p, packs) { after[p] = jumps[p] = spread_floats(0); }
        for (std::size_t b = 0; b < scan_.count; ++b) {
            const TableBid &bid = scan_.bids[b];
            add_prices(b, after);
            add_jumps(bid, jumps);
            Floats sums[packs];
            BIDOPT_EACH(p, packs) { sums[p] = start(bid, p) + after[p]; }
            Gains gains = on_each_side(bid, sums);
            BIDOPT_EACH(p, packs) { gains.of[p] = gains.of[p] + jumps[p]; }
            hide_unplaced(bid, gains);
            offer(b, gains);
        }
        weighed_ = scan_.count;
    }

    // Weighs the first bid of each wide group, then of each narrow one, then the rest, each only where a bound leaves
    // hope.
    BIDOPT_INLINE_MEMBER void run() {
        constexpr std::size_t at_once = 1024; // their gains fit in the first cache
        Gains gains[at_once / narrow_bound];
        std::size_t open[at_once / narrow_bound];
        for (std::size_t from = 0; from < scan_.count; from += at_once) {
            const std::size_t end = from + at_once < scan_.count ? from + at_once : scan_.count;
            const auto gains_of = [&](std::size_t b) -> Gains & { return gains[b % at_once / narrow_bound]; };
            for (std::size_t b = from; b < end; b += wide_bound) {
                gains_of(b) = weigh(b);
            }
            std::size_t found = 0;
            for (std::size_t first = from; first < end; first += wide_bound) {
                if (hopeful(first, 1, gains_of(first))) {
                    open[found++] = first;
                    for (std::size_t b = first + narrow_bound; b < first + wide_bound && b < end; b += narrow_bound) {
                        gains_of(b) = weigh(b);
                        open[found++] = b;
                    }
                }
            }
            std::size_t kept = 0;
            for (std::size_t i = 0; i < found; ++i) {
                const std::size_t b = open[kept] = open[i];
                kept += hopeful(b, 0, gains_of(b)) ? 1 : 0;
            }
            for (std::size_t i = 0; i < kept; ++i) {
                for (std::size_t b = open[i] + 1; b < open[i] + narrow_bound && b < end; ++b) {
                    weigh(b);
                }
            }
            weighed_ += (end - from + wide_bound - 1) / wide_bound + found - found * narrow_bound / wide_bound +
                        (narrow_bound - 1) * kept;
        }
    }

    BIDOPT_INLINE_MEMBER std::size_t finish(double *sums, float *chosen) const {
        const Pack rate = spread(scan_.rate);
        BIDOPT_EACH(half, 2 * Sides * packs) {
            double *sum = sums + half * pack_width;
            store(sum, load(sum) + rate * widen(best_[half / 2], half % 2));
        }
        if constexpr (Choose) {
            BIDOPT_EACH(p, packs) { std::memcpy(chosen + p * width, &chosen_[p], sizeof(Floats)); }
        }
        const std::size_t prices = scan_.bids[scan_.count - 1].end_price - scan_.bids[0].first_price;
        return Sides * weighed_ + (Prices > 0 ? Prices * weighed_ : prices * weighed_ / scan_.count);
    }

  private:
    struct Gains {
        Floats of[Sides * packs];
    };

    // Whether any other bid in the narrow group of `b`, or in its `wide` one, could be best in some lane.
    [[nodiscard]] BIDOPT_INLINE_MEMBER bool hopeful(std::size_t b, int wide, const Gains &gains) const {
        const Floats lift = spread_floats(scan_.bids[b].lift[wide]);
        Floats room = lift * gains.of[0] - best_[0];
        BIDOPT_EACH(p, Sides * packs - 1) { room = max_of(room, lift * gains.of[p + 1] - best_[p + 1]); }
        return any_greater(room, spread_floats(scan_.bids[b].toll[wide]));
    }

    BIDOPT_INLINE_MEMBER Gains weigh(std::size_t b) {
        const TableBid &bid = scan_.bids[b];
        Floats sums[packs];
        BIDOPT_EACH(p, packs) { sums[p] = start(bid, p); }
        add_prices(b, sums);
        Gains gains = on_each_side(bid, sums);
        if (bid.plain_from > scan_.first_node) {
            add_jumps(bid, gains.of);
            hide_unplaced(bid, gains);
        }
        offer(b, gains);
        return gains;
    }

    // The bid's gain at the nodes, but for V after its prices.
    [[nodiscard]] BIDOPT_INLINE_MEMBER Floats start(const TableBid &bid, int p) const {
        if constexpr (Sides == 2) {
            return spread_floats(bid.profit) - spread_floats(bid.chance) * load(scan_.values + p * width);
        }
        return spread_floats(bid.profit);
    }

    BIDOPT_INLINE_MEMBER void add_prices(std::size_t b, Floats *sums) const {
        const TableBid &bid = scan_.bids[b];
        const TablePrice *prices = Prices > 0 ? prices_ + Prices * b : scan_.prices + bid.first_price;
        for (std::size_t i = 0; i < (Prices > 0 ? Prices : bid.end_price - bid.first_price); ++i) {
            add(sums, prices[i].lower, scan_.values + prices[i].offset);
            add(sums, prices[i].upper, upper_ + prices[i].offset);
        }
    }

    BIDOPT_INLINE_MEMBER void add_jumps(const TableBid &bid, Floats *sums) const {
        for (std::uint32_t i = bid.first_jump; Sides == 2 && i != bid.end_jump; ++i) {
            add(sums, scan_.jumps[i].lower, scan_.values + scan_.jumps[i].offset);
        }
    }

    BIDOPT_INLINE_MEMBER static void add(Floats *sums, float weight, const float *row) {
        BIDOPT_EACH(p, packs) { sums[p] = sums[p] + spread_floats(weight) * load(row + p * width); }
    }

    // Just under a node, V is lower by the jump there, so a click gives up that much less.
    [[nodiscard]] BIDOPT_INLINE_MEMBER Gains on_each_side(const TableBid &bid, const Floats *at_nodes) const {
        Gains gains;
        BIDOPT_EACH(p, packs) {
            gains.of[p] = at_nodes[p];
            if constexpr (Sides == 2) {
                const Floats jump = load(upper_ + scan_.next_row - 1 + p * width);
                gains.of[packs + p] = at_nodes[p] + spread_floats(bid.chance) * jump;
            }
        }
        return gains;
    }

    // A bid gains nothing where the budget cannot place it.
    BIDOPT_INLINE_MEMBER void hide_unplaced(const TableBid &bid, Gains &gains) const {
        if (bid.first_node[Sides - 1] > scan_.first_node) {
            constexpr float lanes[table_lanes] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
            BIDOPT_EACH(p, Sides * packs) {
                const std::int32_t first_lane = bid.first_node[p / packs] - scan_.first_node;
                const Floats from = spread_floats(static_cast<float>(first_lane));
                gains.of[p] = if_greater(from, load(lanes + p % packs * width), spread_floats(0), gains.of[p]);
            }
        }
    }

    BIDOPT_INLINE_MEMBER void offer(std::size_t b, const Gains &gains) {
        if constexpr (Choose) {
            const Floats place = spread_floats(static_cast<float>(static_cast<std::int32_t>(b)));
            BIDOPT_EACH(p, packs) { chosen_[p] = if_greater(gains.of[p], best_[p], place, chosen_[p]); }
        }
        BIDOPT_EACH(p, Sides * packs) { best_[p] = max_of(gains.of[p], best_[p]); }
    }

    const TableScan &scan_;
    const TablePrice *prices_; // of the keyword's first bid
    const float *upper_;       // the table, from its second row
    Floats best_[Sides * packs];
    Floats chosen_[packs];
    std::size_t weighed_ = 0;
};

template <int Sides, bool Choose, std::size_t Prices>
std::size_t weigh_all(const TableScan &scan, double *sums, float *chosen) {
    Weigher<Sides, Choose, Prices> weigher(scan);
    Prices == 0 && scan.cumulative ? weigher.run_cumulative() : weigher.run();
    return weigher.finish(sums, chosen);
}

template <int Sides, bool Choose>
std::size_t weigh_all(const TableScan &scan, double *sums, float *chosen) {
    switch (scan.cumulative ? 0 : scan.bids[0].end_price - scan.bids[0].first_price) {
    case 1:
        return weigh_all<Sides, Choose, 1>(scan, sums, chosen);
    case 2:
        return weigh_all<Sides, Choose, 2>(scan, sums, chosen);
    case 3:
        return weigh_all<Sides, Choose, 3>(scan, sums, chosen);
    default:
        return weigh_all<Sides, Choose, 0>(scan, sums, chosen);
    }
}

} // namespace

std::size_t scan_table(const TableScan &scan, double *sums, float *chosen) {
    if (scan.two_sides) {
        return chosen != nullptr ? weigh_all<2, true>(scan, sums, chosen) : weigh_all<2, false>(scan, sums, chosen);
    }
    return chosen != nullptr ? weigh_all<1, true>(scan, sums, chosen) : weigh_all<1, false>(scan, sums, chosen);
}

} // namespace bidopt::BIDOPT_TARGET
