#include "solver/hull.hpp"

#include "kernels/math.hpp"
#include "search/search.hpp"

#include <algorithm>
#include <cmath>

namespace bidopt {
namespace {

constexpr int finer = 10;         // ladders closer than the typical one, each by a factor of the square root of 2
constexpr int coarser = 8;        // and wider
constexpr double reach = 12;      // each way from the centre, in ln bid
constexpr double widening = 0.35; // of the gap, for each unit of ln bid from the centre

} // namespace

Spacings::Spacings(const std::vector<double> &weights, double spacing) {
    double total = 0;
    double roots = 0;
    for (const double weight : weights) {
        total += weight;
        roots += weight > 0 ? math::exp<false>(math::log<false>(weight) / 3) : 0;
    }
    log_typical_ = 1.5 * std::log(total / roots);
    for (int level = -finer; level <= coarser; ++level) {
        const double gap = std::max(spacing * std::exp2(level / 2.0), 2e-5);
        std::vector<double> offsets{0};
        while (offsets.back() < reach) {
            offsets.push_back(offsets.back() + std::min(gap * std::exp(widening * offsets.back()), 0.7));
        }
        std::vector<double> &ladder = ladders_.emplace_back(2 * offsets.size() - 1);
        for (std::size_t i = 0; i < offsets.size(); ++i) {
            ladder[offsets.size() - 1 + i] = std::exp(offsets[i]);
            ladder[offsets.size() - 1 - i] = 1 / ladder[offsets.size() - 1 + i];
        }
    }
}

const std::vector<double> &Spacings::ladder(double weight, double steepness) const {
    const double log_gap =
        (log_typical_ - math::log<false>(weight)) / 3 - math::log<false>(std::max(steepness / 2, 1.0)) / 2;
    const double level = std::clamp(log_gap * (2 / 0.6931471805599453) + finer + 0.5, 0.0, double{finer + coarser});
    return ladders_[static_cast<std::size_t>(level)];
}

void Hull::list_bids(const Keyword &keyword, double centre, double top, double weight) {
    const Ticks &ticks = market_.ticks();
    bids_.clear();
    if (keyword.low > 0) {
        bids_.push_back(keyword.low);
    }
    if (keyword.curve != Curve::SecondPrice) {
        centre = centre > 0 ? std::min(centre, top) : std::max(keyword.low, top / 2);
        const auto &ladder = spacings_.ladder(weight, keyword.curve == Curve::Logistic ? keyword.shape[2] : 1);
        const auto from = std::upper_bound(ladder.begin(), ladder.end(), keyword.low / centre);
        const auto to = std::lower_bound(from, ladder.end(), top / centre);
        double last = keyword.low;
        const double half_tick = ticks.step() / 2;
        for (auto multiplier = from; multiplier != to; ++multiplier) {
            const double bid = centre * *multiplier;
            if (bid > last + half_tick) {
                last = ticks.down(bid + half_tick);
                bids_.push_back(last);
            }
        }
    }
    bids_.push_back(top);
    const auto sorted = static_cast<std::ptrdiff_t>(bids_.size());
    for (std::size_t i = keyword.first; i < keyword.last; ++i) {
        const double knot = market_.point(i).bid;
        for (const double bid : {ticks.down(knot), ticks.up(knot), knot > 0 ? 0 : 1e-9 * top}) {
            if (bid > keyword.low && bid < top && bid != bids_.back()) {
                bids_.push_back(bid);
            }
        }
    }
    if (!keyword.parametric()) {
        std::sort(bids_.begin() + sorted, bids_.end());
        std::inplace_merge(bids_.begin(), bids_.begin() + sorted, bids_.end());
    }
}

inline void Hull::add(const Moments &point) {
    if (!(point[0] > corners_[size_ - 1][0])) {
        return;
    }
    for (; size_ > 1; --size_) {
        const Moments &a = corners_[size_ - 2];
        const Moments &b = corners_[size_ - 1];
        if ((point[0] - b[0]) * (b[1] - a[1]) < (b[0] - a[0]) * (point[1] - b[1])) {
            break;
        }
    }
    corners_[size_++] = point;
}

void Hull::build(const Keyword &keyword, double centre, double top, double weight) {
    size_ = 0;
    top = market_.ticks().down(top);
    if (!(top > 0) || top < keyword.low) {
        return;
    }
    list_bids(keyword, centre, top, weight);
    corners_.resize(std::max(corners_.size(), bids_.size() + 1));
    corners_[size_++] = Moments{};
    if (!keyword.parametric()) {
        for (const double bid : bids_) {
            add(market_.price_moments(keyword, bid, market_.chance(keyword, bid)));
        }
        return;
    }
    const Moments ratio = market_.law(keyword).moments;
    CurveLanes lanes;
    for (int lane = 0; lane < batch_size; ++lane) {
        set_lane(lanes, lane, keyword, top);
    }
    for (std::size_t first = 0; first < bids_.size(); first += batch_size) {
        const std::size_t count = std::min<std::size_t>(batch_size, bids_.size() - first);
        std::copy_n(&bids_[first], count, lanes.bid);
        kernels().chances(keyword.family(), lanes, static_cast<int>(count));
        for (std::size_t i = 0; i < count; ++i) {
            const double bid = lanes.bid[i];
            const double spend = lanes.chance[i] * bid;
            add({lanes.chance[i], spend * ratio[1], spend * bid * ratio[2], spend * bid * bid * ratio[3]});
        }
    }
}

} // namespace bidopt
