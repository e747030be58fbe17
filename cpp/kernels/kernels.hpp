// The hot loops. The sources in this folder are compiled once per instruction set; one copy is chosen at run time.
#pragma once

#include <cstddef>
#include <cstdint>

namespace bidopt {

constexpr int lane_group = 8;   // kernels work on whole groups of lanes; callers pad with harmless copies
constexpr int batch_size = 64;  // bids searched, or budget cells scanned, in one call
constexpr int table_lanes = 16; // budgets in one row of a table of costs

// A TableBid bounds the gains of the bids that follow it, in groups of these sizes.
constexpr std::size_t narrow_bound = 4;
constexpr std::size_t wide_bound = 16;

enum class Family : bool { Beta, Logistic };

// Bids on curves of one family, one a lane. `shape` holds Keyword::shape.
struct alignas(64) CurveLanes {
    double bid[batch_size];
    double shape[3][batch_size];
    double chance[batch_size]; // out
};

// Searches for the maximum of G(b) (value - C(b)), one a lane.
struct alignas(64) NewtonLanes {
    CurveLanes curve;
    double value[batch_size];
    double low[batch_size], high[batch_size];    // the limits of the search
    double below[batch_size], above[batch_size]; // the peak lies between them; at first, 0 and more than `high`
    double open[batch_size];                     // 1 until the lane's bid is final, then 0
    double cost[batch_size];                     // C(b), which the caller sets before each step
    double slope[batch_size];                    // b C'(b), likewise
    double bend[batch_size];                     // b^2 C''(b), likewise
    double give[batch_size];                     // out: d ln b / d ln value
    double factor[batch_size], miss[batch_size]; // scratch
};

// Keywords of one family, one a lane, whose best bids are found under one pricing after another.
struct alignas(64) PricedLanes {
    NewtonLanes search; // the caller sets the curves' shapes, the values and the limits, which are the allowed bids
    double rate[batch_size];                            // queries a day
    double ratio[batch_size], square_ratio[batch_size]; // the means of price over bid, and of its square
    bool started; // whether `search` holds the best bids of an earlier pricing, and their elasticities
};

// A price p costs money_price p + bend p^2, and bids are multiples of `tick` up to `cap`.
struct LanePricing {
    double money_price, bend, cap, tick;
};

// One possible price over bid.
struct Atom {
    double ratio;
    double weight;
};

// A group of neighbouring budget nodes, one a lane, during a march.
struct alignas(64) Strip {
    double budget[lane_group];
    double margin[lane_group];       // as in Cost
    double smooth_reach[lane_group]; // likewise; 0 in a lane that has no node
    double rescale[lane_group];      // from each node's last bids to a guess at its new ones
    double growth[lane_group];       // sums rate * M*
    double response[lane_group];     // sums Reuse's response
    // Each interval's ends and Piece, at the interval under lane 0's node, readable a group beyond either end.
    const double *left, *right, *top, *c1, *c2, *c3;
    double cost_weight, tick, precision;
    double *landings;    // sums the moments of the clicks' depths, by [intervals below the node][power][lane]
    std::size_t deepest; // one more than the most intervals below that any click has landed
};

struct SweptKeyword {
    double rate, value, low, high;
    const double *shape;
    const Atom *atoms;
    std::size_t atom_count;
    Atom gauss[2];
    double mean_ratio, highest_ratio;
    double spread;  // of the ratios; 0 if the Gauss nodes may always stand for them
    float *guesses; // one a lane: the last bids, or 0
};

// Where a bid might do better by reaching budgets at which V is not concave, a sweep leaves the lane to its caller.
struct alignas(64) Doubts {
    double bid[batch_size], chance[batch_size], gain[batch_size]; // the best below `from`
    double from[batch_size];
    unsigned lanes[batch_size / lane_group]; // a bit for each such lane of each keyword
};

// Weight of the value `offset` cells down a uniform budget grid.
struct Tap {
    double weight;
    std::ptrdiff_t offset;
};

// One bid on a uniform budget grid. At cell j it gains reward - chance V[j] + the sum over taps of weight V[j -
// offset].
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
    std::size_t hint; // a rung that is likely to be good
    bool cumulative;  // each rung's taps add to those before it, as in a second-price auction
    double slack;     // the most that V falls as the budget grows, which limits early stopping
};

// One bid, placed at the cells [from, to) of a batch.
struct Stretch {
    const Tap *taps;
    double rate;
    int tap_count;
    short from, to;
};

// One price of a bid, as weights on two rows of a table. They add up to the chance of paying it.
struct TablePrice {
    std::int32_t offset; // of the first row
    float lower, upper;
};

struct TableBid {
    float profit; // the chance of a click, times its value less its price
    float chance; // of a click
    // No other bid of its narrow group, or of its wide one, gains more than this one's gain times `lift`, less `toll`,
    // unless this one's is more.
    float lift[2], toll[2];
    std::int32_t first_node[2]; // the first node at which a budget can place it, and the first just under which one can
    // Its prices. One that takes a node to another is weighed as if it landed just under it, and is also among the
    // jumps, where `lower` weighs the jump there.
    std::uint32_t first_price, end_price, first_jump, end_jump;
    std::int32_t plain_from; // from this node on every budget can place it, and it has no jumps
};

struct TableScan {
    const float *values;     // V after each price, with the lanes side by side
    std::ptrdiff_t next_row; // from a price's first row to its second
    const TableBid *bids;
    const TablePrice *prices, *jumps;
    double rate;         // multiplies the gains
    std::uint32_t count; // of bids; at least 1
    std::int32_t first_node;
    bool cumulative; // as in LadderScan
    // Whether the budgets just under the nodes are weighed too, in a table laid out as CellRows says. Otherwise the
    // table holds V after each price less V before it.
    bool two_sides;
};

struct Kernels {
    const char *name;
    void (*chances)(Family family, CurveLanes &lanes, int count);
    // One bracketed Newton step in the groups whose bits are set. Returns those that still have an open lane. A lane
    // closes after a step of about `precision` of its bid, which leaves the square of that as its error.
    unsigned (*newton)(Family family, NewtonLanes &lanes, unsigned open_groups, double precision, int round);
    // Sets what the best allowed bid gains a day in each of `count` lanes, and in the rest of their last group.
    void (*climb)(Family family, PricedLanes &lanes, int count, const LanePricing &pricing, double *gains);
    // Adds the best bids of up to batch_size / lane_group keywords to a strip. Returns the look-ups of V that it took.
    std::size_t (*sweep)(Family family, Strip &strip, const SweptKeyword *keywords, int count, Doubts &doubts);
    // What the clicks in a strip's landings take from V, lane by lane.
    void (*drain)(const Strip &strip, double *drained);
    // Best gain and rung (-1 to stay out) at the batch_size cells from `first`. Returns the work done, in taps.
    std::size_t (*scan)(const LadderScan &ladder, std::ptrdiff_t first, double *gain, double *rung);
    // Adds the best gains to `sums`: at the table_lanes nodes from first_node, then with two sides just under them.
    // Unless `chosen` is null, it gets the bids at the nodes (-1 to stay out). Returns the work done, in prices.
    std::size_t (*scan_table)(const TableScan &scan, double *sums, float *chosen);
    // Adds rate * weight * values[cell - offset], for each tap of each stretch, to sums[cell]. `values` must be
    // readable a group beyond what that needs.
    void (*convolve)(const Stretch *stretches, std::size_t count, const double *values, double *sums);
    // sums[r * width + s] += rows[r] * columns[s]
    void (*add_outer)(double *sums, const double *rows, int row_count, const double *columns, int width);
    double (*dot)(const double *a, const double *b, std::size_t count);
};

} // namespace bidopt
