#include "runtime/rates.hpp"

#include "runtime/dispatch.hpp"

#include <algorithm>
#include <chrono>
#include <vector>

namespace bidopt {
namespace {

// The best of several short runs of `work`, which returns the operations it did.
template <class Work>
double rate(Work work) {
    double best = 0;
    for (int trial = 0; trial < 20; ++trial) {
        const auto start = std::chrono::steady_clock::now();
        double operations = 0;
        for (int repeat = 0; repeat < 1000; ++repeat) {
            operations += work();
        }
        const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
        best = std::max(best, operations / elapsed.count());
    }
    return best;
}

// Forty bids with ten prices each, as a discount on the hundredths gives on a fine lattice.
double scan_rate() {
    constexpr std::size_t rung_count = 40;
    constexpr std::size_t taps_each = 10;
    constexpr std::size_t first = rung_count * taps_each + batch_size;
    const std::vector<double> values(first + 2 * std::size_t{batch_size}, 0.0);
    std::vector<Rung> rungs;
    std::vector<Tap> taps;
    for (std::size_t r = 1; r <= rung_count; ++r) {
        const double chance = static_cast<double>(r) / rung_count;
        rungs.push_back({chance, chance, 1, taps.size(), taps.size() + taps_each});
        for (std::size_t t = 0; t < taps_each; ++t) {
            taps.push_back({chance / taps_each, static_cast<std::ptrdiff_t>(taps.size())});
        }
    }
    // The slack keeps any rung from being passed over.
    const LadderScan ladder{values.data(), rungs.data(), taps.data(), rung_count, rung_count, false, 1};
    double gain[batch_size];
    double rung[batch_size];
    return rate([&] {
        kernels().scan(ladder, first, gain, rung);
        return double{batch_size} * rung_count * (2 * taps_each + 3);
    });
}

double curve_rate(Family family, double operations_each) {
    CurveLanes lanes{};
    for (int lane = 0; lane < batch_size; ++lane) {
        lanes.bid[lane] = 1 + lane;
        lanes.shape[0][lane] = lanes.shape[1][lane] = lanes.shape[2][lane] = 0.8;
    }
    return rate([&] {
        kernels().chances(family, lanes, batch_size);
        return batch_size * operations_each;
    });
}

} // namespace

std::map<std::string, double> kernel_rates() {
    // Counted from kernels/math.hpp: a precise log is 27 operations and a precise exp 33.
    return {{"peak", rate([] { return kernels().peak(500); })},
            {"scan", scan_rate()},
            {"beta", curve_rate(Family::Beta, 228)},
            {"logistic", curve_rate(Family::Logistic, 64)}};
}

} // namespace bidopt
