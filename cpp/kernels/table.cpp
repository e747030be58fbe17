// The best of one keyword's listed bids, at table_lanes budgets at once, in single precision.
#include "kernels/target.hpp"

namespace bidopt::BIDOPT_TARGET {
namespace {

constexpr int width = 2 * pack_width;
constexpr int packs = table_lanes / width;

// NOLINTNEXTLINE(bugprone-macro-parentheses): `p` is a name to declare
#define BIDOPT_EACH(p, count) for (int p = 0; (p) < (count); ++(p))

// With two sides, the first `packs` vectors of a result are for the nodes, and the others for just under them.
template <int Sides, bool Choose>
class Weigher {
  public:
    BIDOPT_INLINE_MEMBER explicit Weigher(const TableScan &scan) : scan_(scan) {
        BIDOPT_EACH(p, packs) { chosen_[p] = spread_floats(-1); }
    }

    // In a second-price auction each bid pays the prices of the one before, and more.
    BIDOPT_INLINE_MEMBER void run_cumulative() {
        Gains after{};
        for (std::uint32_t b = 0; b < scan_.count; ++b) {
            weigh(b, after);
        }
    }

    // Weighs every sixteenth bid, then every fourth, then the rest, each only where a bound leaves hope.
    BIDOPT_INLINE_MEMBER void run() {
        constexpr std::uint32_t at_once = 256; // fours of bids
        Gains gains[at_once];
        std::uint32_t open[at_once];
        for (std::uint32_t start = 0; start < scan_.count; start += 4 * at_once) {
            const std::uint32_t left = (scan_.count - start + 3) / 4;
            const std::uint32_t fours = left < at_once ? left : at_once;
            for (std::uint32_t four = 0; four < fours; four += 4) {
                gains[four] = weigh_alone(start + 4 * four);
            }
            std::uint32_t found = 0;
            for (std::uint32_t first = 0; first < fours; first += 4) {
                if (hopeful(start + 4 * first, 1, gains[first])) {
                    open[found++] = first;
                    for (std::uint32_t four = first + 1; four < first + 4 && four < fours; ++four) {
                        gains[four] = weigh_alone(start + 4 * four);
                        open[found++] = four;
                    }
                }
            }
            std::uint32_t kept = 0;
            for (std::uint32_t i = 0; i < found; ++i) {
                open[kept] = open[i];
                kept += hopeful(start + 4 * open[i], 0, gains[open[i]]) ? 1 : 0;
            }
            for (std::uint32_t i = 0; i < kept; ++i) {
                const std::uint32_t first = start + 4 * open[i];
                for (std::uint32_t b = first + 1; b < first + 4 && b < scan_.count; ++b) {
                    weigh_alone(b);
                }
            }
        }
    }

    BIDOPT_INLINE_MEMBER std::size_t finish(float *gain, float *chosen) const {
        std::memcpy(gain, best_, sizeof best_);
        if constexpr (Choose) {
            std::memcpy(chosen, chosen_, sizeof chosen_);
        }
        return work_;
    }

  private:
    struct Gains {
        Floats of[Sides * packs];
    };

    // Whether any of the 3 bids after `b`, or with `wide` the 15, could be best in some lane.
    [[nodiscard]] BIDOPT_INLINE_MEMBER bool hopeful(std::uint32_t b, int wide, const Gains &gains) const {
        const Floats lift = spread_floats(scan_.bids[b].lift[wide]);
        const Floats toll = spread_floats(scan_.bids[b].toll[wide]);
        Floats room = spread_floats(0);
        BIDOPT_EACH(p, Sides * packs) { room = max_of(room, lift * gains.of[p] - toll - best_[p]); }
        return any_positive(room);
    }

    BIDOPT_INLINE_MEMBER Gains weigh_alone(std::uint32_t b) {
        Gains after{};
        return weigh(b, after);
    }

    // Adds the bid's prices to `after`, which holds the expected V after them, and then the jumps that they land on.
    // Returns the bid's gains, which are 0 where the budget cannot place it.
    BIDOPT_INLINE_MEMBER Gains weigh(std::uint32_t b, Gains &after) {
        const TableBid &bid = scan_.bids[b];
        const TablePrice *price = scan_.prices + bid.first;
        const auto add = [&](Floats *sums, float weight, const float *row) {
            BIDOPT_EACH(p, packs) { sums[p] = sums[p] + spread_floats(weight) * load(row + p * width); }
        };
        for (; price != scan_.prices + bid.on_nodes; ++price) {
            add(after.of, price->lower, scan_.values + price->offset);
            add(after.of, price->upper, scan_.values + price->offset + scan_.next_row);
        }
        Gains gains;
        BIDOPT_EACH(p, packs) { gains.of[p] = spread_floats(bid.profit) + after.of[p]; }
        if constexpr (Sides == 2) {
            for (; price != scan_.prices + bid.last; ++price) {
                add(after.of, price->lower, scan_.values + price->offset);
                add(after.of + packs, price->upper, scan_.values + price->offset + scan_.next_row);
            }
            BIDOPT_EACH(p, packs) {
                const Floats sum = spread_floats(bid.profit) + after.of[p];
                const float *own = scan_.values + p * width;
                gains.of[p] = sum + after.of[packs + p] - spread_floats(bid.chance) * load(own);
                gains.of[packs + p] = sum - spread_floats(bid.chance) * load(own + scan_.next_row - 1);
            }
        }
        if (bid.first_node[Sides - 1] > scan_.first_node) {
            constexpr float lanes[table_lanes] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
            BIDOPT_EACH(p, Sides * packs) {
                const std::int32_t first_lane = bid.first_node[p / packs] - scan_.first_node;
                const Floats start = spread_floats(static_cast<float>(first_lane));
                gains.of[p] = if_greater(start, load(lanes + p % packs * width), spread_floats(0), gains.of[p]);
            }
        }
        if constexpr (Choose) {
            BIDOPT_EACH(p, packs) {
                chosen_[p] = if_greater(gains.of[p], best_[p], spread_floats(static_cast<float>(b)), chosen_[p]);
            }
        }
        BIDOPT_EACH(p, Sides * packs) { best_[p] = max_of(gains.of[p], best_[p]); }
        work_ += Sides + bid.last - bid.first;
        return gains;
    }

    const TableScan scan_;
    Floats best_[Sides * packs]{};
    Floats chosen_[packs];
    std::size_t work_ = 0;
};

template <int Sides, bool Choose>
std::size_t weigh_all(const TableScan &scan, float *gain, float *chosen) {
    Weigher<Sides, Choose> weigher(scan);
    scan.cumulative ? weigher.run_cumulative() : weigher.run();
    return weigher.finish(gain, chosen);
}

} // namespace

std::size_t scan_table(const TableScan &scan, float *gain, float *chosen) {
    if (scan.two_sides) {
        return chosen != nullptr ? weigh_all<2, true>(scan, gain, chosen) : weigh_all<2, false>(scan, gain, chosen);
    }
    return chosen != nullptr ? weigh_all<1, true>(scan, gain, chosen) : weigh_all<1, false>(scan, gain, chosen);
}

} // namespace bidopt::BIDOPT_TARGET
