// Every bid of one keyword, at many equally spaced budgets at once.
#include "kernels/target.hpp"

namespace bidopt::BIDOPT_TARGET {
namespace {

constexpr std::ptrdiff_t packs = 4; // vectors of cells held in registers through a whole ladder
constexpr std::ptrdiff_t span = packs * pack_width;

#define BIDOPT_EACH_PACK(p) for (std::ptrdiff_t p = 0; (p) < packs; ++(p))

struct Span {
    Pack sum[packs];
    Pack earned[packs]; // by the last rung weighed; 0 where the budget cannot place it
    Pack best[packs];
    Pack index[packs];
};

// Offers rung r to the cells from `first`. Returns the work done.
BIDOPT_INLINE std::size_t weigh(const LadderScan &ladder, std::size_t r, std::ptrdiff_t first, Span &cells) {
    const Rung &rung = ladder.rungs[r];
    const double *values = ladder.values + first;
    for (std::size_t t = rung.tap_begin; t < rung.tap_end; ++t) {
        const double *source = values - ladder.taps[t].offset;
        const Pack weight = spread(ladder.taps[t].weight);
        BIDOPT_EACH_PACK(p) { cells.sum[p] = cells.sum[p] + weight * load(source + p * pack_width); }
    }
    BIDOPT_EACH_PACK(p) {
        cells.earned[p] = spread(rung.reward) + (cells.sum[p] - spread(rung.chance) * load(values + p * pack_width));
    }
    if (rung.first_cell > first) {
        const Pack start = spread(static_cast<double>(rung.first_cell - first));
        BIDOPT_EACH_PACK(p) {
            cells.earned[p] =
                if_greater(start, count_from(static_cast<double>(p * pack_width)), spread(0), cells.earned[p]);
        }
    }
    BIDOPT_EACH_PACK(p) {
        cells.index[p] = if_greater(cells.earned[p], cells.best[p], spread(static_cast<double>(r)), cells.index[p]);
        cells.best[p] = max_of(cells.earned[p], cells.best[p]);
    }
    return 4 + rung.tap_end - rung.tap_begin;
}

// Whether `more` times (the last rung's gain + `slack`) exceeds `less` times the best gain anywhere.
BIDOPT_INLINE bool could_beat(const Span &cells, double more, double less, double slack) {
    Pack room = spread(-1);
    BIDOPT_EACH_PACK(p) {
        room = max_of(room, spread(more) * (cells.earned[p] + spread(slack)) - spread(less) * cells.best[p]);
    }
    return any_greater(room, spread(0));
}

std::size_t scan_span(const LadderScan &ladder, std::ptrdiff_t first, std::size_t hint, double *gain, double *chosen) {
    Span cells{};
    BIDOPT_EACH_PACK(p) { cells.index[p] = spread(-1); }
    const auto affordable = [&](std::size_t r) {
        return r < ladder.rung_count && ladder.rungs[r].first_cell < first + span;
    };
    std::size_t work = 0;
    if (ladder.cumulative) { // the gain has one peak
        for (std::size_t r = 0; affordable(r); ++r) {
            work += weigh(ladder, r, first, cells);
            if ((r + 1) % options::rungs_between_checks == 0 &&
                !could_beat(cells, 1 + options::rounding_error, 1, ladder.slack + options::least_amount)) {
                break;
            }
        }
    } else {
        // A dearer bid earns no more a click than a cheaper one, so rungs that do not click enough more often than the
        // last one weighed are passed over. Starting with a good bid makes that most of them.
        if (affordable(hint)) {
            work += weigh(ladder, hint, first, cells);
        }
        std::size_t skip = 1;
        for (std::size_t r = 0; affordable(r); r += skip + 1) {
            BIDOPT_EACH_PACK(p) { cells.sum[p] = spread(0); }
            work += weigh(ladder, r, first, cells) + 2;
            const double chance = ladder.rungs[r].chance;
            const std::size_t left = ladder.rung_count - 1 - r;
            skip = skip + skip / 2 + 1 < left ? skip + skip / 2 + 1 : left;
            while (skip > 0 && could_beat(cells, ladder.rungs[r + skip].chance, chance, chance * ladder.slack)) {
                skip /= 2;
            }
        }
    }
    BIDOPT_EACH_PACK(p) {
        store(gain + p * pack_width, cells.best[p]);
        store(chosen + p * pack_width, cells.index[p]);
    }
    return work;
}

} // namespace

std::size_t scan(const LadderScan &ladder, std::ptrdiff_t first, double *gain, double *rung) {
    std::size_t work = 0;
    std::size_t hint = ladder.hint;
    for (std::ptrdiff_t at = 0; at < batch_size; at += span) {
        work += scan_span(ladder, first + at, hint, gain + at, rung + at);
        hint = rung[at + span - 1] >= 0 ? static_cast<std::size_t>(rung[at + span - 1]) : hint;
    }
    return work * span / batch_size;
}

void convolve(const Stretch *stretches, std::size_t count, const double *values, double *sums) {
    for (const Stretch *stretch = stretches; stretch < stretches + count; ++stretch) {
        for (int at = stretch->from / pack_width * pack_width; at < stretch->to; at += pack_width) {
            Pack sum = spread(0);
            for (int t = 0; t < stretch->tap_count; ++t) {
                sum = sum + spread(stretch->taps[t].weight) * load(values + at - stretch->taps[t].offset);
            }
            const Pack cell = count_from(at);
            sum = if_greater(spread(stretch->from), cell, spread(0), sum);
            sum = if_greater(spread(stretch->to), cell, sum, spread(0));
            store(sums + at, load(sums + at) + spread(stretch->rate) * sum);
        }
    }
}

} // namespace bidopt::BIDOPT_TARGET
