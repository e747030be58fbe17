// Compiled once per instruction set, with BIDOPT_TARGET naming the namespace and BIDOPT_WIDTH the doubles in a vector.
#include "kernels/kernels.hpp"

#include "kernels/math.hpp"
#include "kernels/pack.hpp"

#define BIDOPT_QUOTE(name) #name
#define BIDOPT_NAME(name) BIDOPT_QUOTE(name)

#if defined(_MSC_VER)
#define BIDOPT_SIMD __pragma(loop(ivdep))
#else
#define BIDOPT_SIMD _Pragma("omp simd")
#endif

namespace bidopt::BIDOPT_TARGET {
namespace {

using math::larger;
using math::smaller;

// Whole groups leave no scalar remainder loop, so a lane's result never depends on its place in the batch.
int whole(int count) { return (count + lane_group - 1) / lane_group * lane_group; }

void beta_chance(CurveLanes &lanes, int count) {
    const int n = whole(count);
    BIDOPT_SIMD
    for (int i = 0; i < n; ++i) {
        lanes.chance[i] = math::beta_chance(lanes.bid[i], lanes.shape[0][i], lanes.shape[1][i]);
    }
}

void logistic_chance(CurveLanes &lanes, int count) {
    const int n = whole(count);
    BIDOPT_SIMD
    for (int i = 0; i < n; ++i) {
        lanes.chance[i] = math::logistic_chance(lanes.bid[i], lanes.shape[0][i], lanes.shape[1][i], lanes.shape[2][i]);
    }
}

// With e = b G'/G, the best bid has marginal cost Q = C + b C'/e equal to the value. ln Q is nearly straight in ln b,
// so Newton's method runs on those. On entry `factor` holds 1/e and `miss` its derivative in ln b.
void newton_step(NewtonLanes &lanes, int n) {
    BIDOPT_SIMD
    for (int i = 0; i < n; ++i) {
        const double inverse = lanes.factor[i];
        const double slope = larger(lanes.slope[i], 0.0);
        const double marginal = smaller(larger(lanes.cost[i] + slope * inverse, 1e-200), 1e200);
        const double growth = slope * (1 + lanes.miss[i]) + (slope + lanes.bend[i]) * inverse;
        lanes.factor[i] = marginal / smaller(larger(growth, 0.25 * marginal), 1e6 * marginal);
        lanes.miss[i] = math::log<false>(marginal / lanes.value[i]);
    }
    BIDOPT_SIMD
    for (int i = 0; i < n; ++i) {
        lanes.factor[i] = math::exp<false>(larger(-lanes.miss[i] * lanes.factor[i], -8.0));
    }
}

void logistic_newton(NewtonLanes &lanes, int count) {
    const int n = whole(count);
    const CurveLanes &curve = lanes.curve;
    BIDOPT_SIMD
    for (int i = 0; i < n; ++i) {
        const double power = curve.shape[2][i] * (math::log<false>(curve.bid[i]) - curve.shape[1][i]);
        const double odds = math::exp<false>(smaller(power, 300.0));
        lanes.factor[i] = (1 + odds) / curve.shape[2][i];
        lanes.miss[i] = odds;
    }
    newton_step(lanes, n);
}

struct Digamma {
    double rest;  // psi(z) - ln(z + 5/2)
    double slope; // psi'(z)
};

// z (z + 1) (z + 2) (z + 5/2): every denominator that digamma needs.
BIDOPT_INLINE double denominators(double z) { return z * (z + 1) * (z + 2) * (z + 2.5); }

BIDOPT_INLINE Digamma digamma(double z, double inverse) {
    const double over_product = inverse * (z + 2.5);
    const double i = inverse * (z * (z + 1) * (z + 2));
    const double q = i * i;
    const double steps = (2 + z * (6 + 3 * z)) * over_product;
    return {q * (1.0 / 24 + q * (-7.0 / 960 + q * (31.0 / 8064))) - steps,
            steps * steps - 6 * (z + 1) * over_product + i * (1 + q * (-1.0 / 12 + q * (7.0 / 240)))};
}

void beta_newton(NewtonLanes &lanes, int count) {
    const int n = whole(count);
    const CurveLanes &curve = lanes.curve;
    BIDOPT_SIMD
    for (int i = 0; i < n; ++i) {
        const double b = curve.bid[i];
        const double a = curve.shape[0][i];
        const double m = curve.shape[1][i];
        const double d1 = denominators(b);
        const double d2 = denominators(b + m);
        const double d3 = denominators(b + a);
        const double d4 = denominators(b + a + m);
        const double i14 = 1 / (d1 * d4);
        const double i23 = 1 / (d2 * d3);
        const Digamma p1 = digamma(b, i14 * d4);
        const Digamma p2 = digamma(b + m, i23 * d3);
        const Digamma p3 = digamma(b + a, i23 * d2);
        const Digamma p4 = digamma(b + a + m, i14 * d1);
        const double outer = i14 * (b * (b + 1) * (b + 2)) * ((b + a + m) * (b + a + m + 1) * (b + a + m + 2));
        lanes.factor[i] = a * m * outer;
        lanes.miss[i] = (p2.slope - p1.slope) - (p4.slope - p3.slope);
        lanes.curve.chance[i] = (p2.rest - p1.rest) - (p4.rest - p3.rest);
    }
    BIDOPT_SIMD
    for (int i = 0; i < n; ++i) {
        const double b = curve.bid[i];
        const double logs = math::log1p<false>(lanes.factor[i], larger(1 - lanes.factor[i], 0.0));
        // (ln G)' is at least `logs`; the bounds only matter where rounding swamps a flat curve.
        const double first = larger(logs + larger(curve.chance[i], 0.0), 1e-150);
        const double inverse = 1 / (b * first);
        lanes.factor[i] = inverse;
        lanes.miss[i] = inverse * smaller(larger(-1 - b * b * lanes.miss[i] * inverse, 0.0), 1.0);
    }
    newton_step(lanes, n);
}

constexpr int packs = 4; // vectors of cells held in registers through a whole ladder
constexpr int strip = packs * pack_width;

std::size_t scan_strip(const LadderScan &ladder, std::ptrdiff_t first, double *gain, double *chosen) {
    const double *values = ladder.values + first;
    const double most = ladder.rungs[ladder.rung_count - 1].chance;
    Pack sum[packs] = {};
    Pack best[packs] = {};
    Pack index[packs];
    for (Pack &pack : index) {
        pack = spread(-1);
    }
    std::size_t r = 0;
    for (; r < ladder.rung_count && ladder.rungs[r].first_cell < first + strip; ++r) {
        const Rung &rung = ladder.rungs[r];
        if (!ladder.cumulative) {
            for (Pack &pack : sum) {
                pack = spread(0);
            }
        }
        for (std::size_t t = rung.tap_begin; t < rung.tap_end; ++t) {
            const double *source = values - ladder.taps[t].offset;
            const Pack weight = spread(ladder.taps[t].weight);
            for (std::ptrdiff_t p = 0; p < packs; ++p) {
                sum[p] = sum[p] + weight * load(source + p * pack_width);
            }
        }
        // A dearer bid earns no more a click than this one, and clicks no more often than the top rung.
        Pack room = spread(-1);
        const Pack start = spread(static_cast<double>(rung.first_cell - first));
        for (std::ptrdiff_t p = 0; p < packs; ++p) {
            const Pack earned = spread(rung.reward) + (sum[p] - spread(rung.chance) * load(values + p * pack_width));
            const Pack allowed = if_greater(start, count_from(static_cast<double>(p * pack_width)), spread(0), earned);
            index[p] = if_greater(allowed, best[p], spread(static_cast<double>(r)), index[p]);
            best[p] = if_greater(allowed, best[p], allowed, best[p]);
            const Pack hope = ladder.cumulative
                                  ? allowed - best[p] + spread(ladder.slack + 1e-300)
                                  : spread(most) * (allowed + spread(rung.chance * ladder.slack)) -
                                        spread(rung.chance) * best[p];
            room = if_greater(hope, room, hope, room);
        }
        if (r % 4 == 3 && !any_positive(room)) {
            ++r;
            break;
        }
    }
    for (std::ptrdiff_t p = 0; p < packs; ++p) {
        store(gain + p * pack_width, best[p]);
        store(chosen + p * pack_width, index[p]);
    }
    return r == 0 ? 0 : 4 * r + ladder.rungs[r - 1].tap_end - ladder.rungs[0].tap_begin;
}

std::size_t scan(const LadderScan &ladder, std::ptrdiff_t first, double *gain, double *rung) {
    std::size_t used = 0;
    for (int at = 0; at < batch_size; at += strip) {
        used += scan_strip(ladder, first + at, gain + at, rung + at);
    }
    return used * strip / batch_size;
}

void add_outer(double *sums, const double *rows, int row_count, const double *columns, int width) {
    for (int r = 0; r < row_count; ++r, sums += width) {
        const double row = rows[r];
        BIDOPT_SIMD
        for (int s = 0; s < width; ++s) {
            sums[s] += row * columns[s];
        }
    }
}

double dot(const double *a, const double *b, std::size_t count) {
    Pack sum[2] = {};
    std::size_t i = 0;
    for (; i + 2 * std::size_t{pack_width} <= count; i += 2 * std::size_t{pack_width}) {
        sum[0] = sum[0] + load(a + i) * load(b + i);
        sum[1] = sum[1] + load(a + i + pack_width) * load(b + i + pack_width);
    }
    double total = sum_of(sum[0] + sum[1]);
    for (; i < count; ++i) {
        total += a[i] * b[i];
    }
    return total;
}

double peak(std::size_t rounds) {
    constexpr int chains = 12;
    Pack chain[chains];
    for (int c = 0; c < chains; ++c) {
        chain[c] = count_from(c + 2);
    }
    for (std::size_t round = 0; round < rounds; ++round) {
        for (Pack &pack : chain) {
            pack = pack * spread(0.999) + spread(0.001);
        }
    }
    double total = 0;
    for (const Pack &pack : chain) {
        total += sum_of(pack);
    }
    return total > 0 ? 2.0 * chains * pack_width * static_cast<double>(rounds) : 0;
}

} // namespace

extern const Kernels kernels;
const Kernels kernels = {BIDOPT_NAME(BIDOPT_TARGET),
                         {beta_chance, logistic_chance},
                         {beta_newton, logistic_newton},
                         scan,
                         add_outer,
                         dot,
                         peak};

} // namespace bidopt::BIDOPT_TARGET
