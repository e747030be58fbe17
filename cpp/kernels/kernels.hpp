// The hot loops. kernels.cpp is compiled once per instruction set, and one copy is chosen at run time.
#pragma once

#include <cstddef>

namespace bidopt {

constexpr int lane_group = 8;  // kernels work on whole groups of lanes; callers pad with harmless copies
constexpr int batch_size = 64; // bids searched, or budget cells scanned, in one call

// Bids on curves of one family, one a lane. `shape` holds Keyword::shape.
struct alignas(64) CurveLanes {
    double bid[batch_size];
    double shape[3][batch_size];
    double chance[batch_size]; // out
};

// One Newton step towards the maximum of G(b) (value - C(b)) in each lane.
struct alignas(64) NewtonLanes {
    CurveLanes curve;
    double value[batch_size];
    double cost[batch_size];   // C(b)
    double slope[batch_size];  // b C'(b)
    double bend[batch_size];   // b^2 C''(b)
    double factor[batch_size]; // out: what to multiply the bid by
    double miss[batch_size];   // out: ln(marginal cost of a click / value), which is 0 at the maximum
};

// Weight of the value `offset` cells down a uniform budget grid.
struct Tap {
    double weight;
    std::ptrdiff_t offset;
};

// One bid on a uniform budget grid. At cell j it gains reward - chance V[j] + the sum over taps of weight V[j - offset].
struct Rung {
    double chance;
    double reward;
    std::ptrdiff_t first_cell; // the smallest budget that can place it
    std::size_t tap_begin;
    std::size_t tap_end;
};

struct LadderScan {
    const double *values; // V[0], readable batch_size cells beyond either end
    const Rung *rungs;
    const Tap *taps;
    std::size_t rung_count;
    bool cumulative; // each rung's taps add to those before it, as in a second-price auction
    double slack;    // the most that V falls as the budget grows, which limits early stopping
};

struct Kernels {
    const char *name;
    void (*chance[2])(CurveLanes &lanes, int count); // indexed by Curve: BetaPosition, Logistic
    void (*newton[2])(NewtonLanes &lanes, int count);
    // Best gain and rung (-1 to stay out) at the batch_size cells from `first`. Returns the taps and rungs it used.
    std::size_t (*scan)(const LadderScan &ladder, std::ptrdiff_t first, double *gain, double *rung);
    // sums[r * width + s] += rows[r] * columns[s]
    void (*add_outer)(double *sums, const double *rows, int row_count, const double *columns, int width);
    double (*dot)(const double *a, const double *b, std::size_t count);
    // Runs independent multiply-adds to measure the machine's peak rate. Returns the operations done.
    double (*peak)(std::size_t rounds);
};

} // namespace bidopt
