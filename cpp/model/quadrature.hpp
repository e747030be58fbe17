// Two prices that stand for a whole price law wherever the value function is a cubic.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace bidopt {

using Moments = std::array<double, 4>; // sums of weight times the powers 0 to 3

inline Moments powers(double x) { return {1, x, x * x, x * x * x}; }

inline void add_moments(Moments &sums, double weight, double x) {
    sums[0] += weight;
    sums[1] += weight * x;
    sums[2] += weight * x * x;
    sums[3] += weight * x * x * x;
}

// The Gauss rule with the given moments, higher node first.
struct TwoPoints {
    std::array<double, 2> node{};
    std::array<double, 2> weight{};

    TwoPoints() = default;

    explicit TwoPoints(const Moments &m) {
        if (!(m[0] > 0)) {
            return;
        }
        const double mean = std::max(m[1] / m[0], 0.0);
        const double variance = m[2] / m[0] - mean * mean;
        node = {mean, mean};
        weight = {m[0], 0};
        if (variance > 1e-9 * mean * mean && variance > 0) {
            const double lean = (m[3] / m[0] - mean * (3 * variance + mean * mean)) / (2 * variance);
            const double half = std::sqrt(variance + lean * lean);
            node = {mean + lean + half, std::max(mean + lean - half, 0.0)};
            weight[0] = m[0] * (half - lean) / (2 * half);
            weight[1] = m[0] - weight[0];
        }
    }
};

} // namespace bidopt
