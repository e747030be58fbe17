#include "policy/surface.hpp"

#include <cmath>
#include <functional>
#include <stdexcept>
#include <utility>

namespace bidopt {
namespace {

constexpr double largest = 1e100; // keeps every product in a piece finite

void require(bool holds) {
    if (!holds) {
        throw std::invalid_argument("the value surface is not well formed");
    }
}

bool bounded(const std::vector<double> &values) {
    return std::all_of(values.begin(), values.end(), [](double v) { return std::abs(v) <= largest; });
}

bool rises_from_zero(const std::vector<double> &values, double least_gap) {
    const auto too_close = [&](double a, double b) { return !(b - a >= least_gap); };
    return values.size() >= 2 && values[0] == 0 && bounded(values) &&
           std::adjacent_find(values.begin(), values.end(), too_close) == values.end();
}

} // namespace

void mark_rough(const double *slopes, std::size_t first, std::size_t count, double mean_slope, std::uint32_t *rough) {
    auto until = static_cast<std::uint32_t>(first);
    double trough = count > 0 ? slopes[0] : 0; // where the slope last began to rise
    for (std::size_t i = 0; i < count; ++i) {
        if (i > 0 && slopes[i] <= slopes[i - 1]) {
            trough = slopes[i];
        } else if (slopes[i] - trough >
                   options::slight_convexity * std::abs(trough) + options::slope_noise * std::abs(mean_slope)) {
            until = static_cast<std::uint32_t>(first + i + 1);
            rough[i - 1] = until; // the rise may begin inside the interval before
        }
        rough[i] = until;
    }
}

Surface::Surface(SurfaceData data, double cost_weight) : data_(std::move(data)) {
    check();
    columns_ = data_.columns();
    find_rough(cost_weight);
}

void Surface::check() const {
    const Axis &axis = data_.axis;
    require(data_.budget >= 0 && data_.budget <= largest && data_.horizon >= 0 && data_.horizon <= largest);
    require(rises_from_zero(axis.nodes, 1 / 1e60) && axis.uniform <= axis.intervals());
    require(rises_from_zero(data_.times, 1 / largest) && (data_.degree == 1 || data_.degree == 3));
    require(data_.clock.empty() || (rises_from_zero(data_.clock, 0) && data_.horizon > 0));
    require(data_.cells <= Cells::Gaps && (!data_.level() || axis.uniform > 0));
    require(data_.values.size() / data_.rows() == data_.columns() && data_.values.size() % data_.rows() == 0);
    require(bounded(data_.values) && data_.budget <= axis.nodes.back() * (1 + options::summed_rounding));
    for (std::size_t i = 1; i <= axis.uniform; ++i) {
        require(std::abs(axis.nodes[i] - static_cast<double>(i) * axis.nodes[1]) <=
                options::rounding_error * axis.nodes[i]);
    }
}

void Surface::find_rough(double cost_weight) {
    const Axis &axis = data_.axis;
    const std::size_t count = axis.intervals() - axis.uniform;
    const std::size_t steps = data_.times.size() - 1;
    rough_.assign(steps * count, 0);
    std::vector<double> slopes(count);
    std::vector<std::uint32_t> marks(count);
    for (std::size_t time = 0; time <= steps && count > 0; ++time) {
        const double *row = &data_.values[time * data_.degree * columns_];
        const double *node = row + data_.column(axis.uniform);
        for (std::size_t i = 0; i < count; ++i) {
            slopes[i] = cost_weight + (node[3 * i + 3] - node[3 * i]) / axis.width(axis.uniform + i);
        }
        mark_rough(slopes.data(), axis.uniform, count, row[columns_ - 1] / axis.nodes.back(), marks.data());
        for (std::size_t step = time > 0 ? time - 1 : 0; step <= time && step < steps; ++step) {
            for (std::size_t i = 0; i < count; ++i) {
                rough_[step * count + i] = std::max(rough_[step * count + i], marks[i]);
            }
        }
    }
}

double Surface::on_clock(double time_left) const {
    if (data_.clock.empty()) {
        return time_left;
    }
    const std::size_t slices = data_.clock.size() - 1;
    const double position = std::clamp(time_left / data_.horizon, 0.0, 1.0) * static_cast<double>(slices);
    const std::size_t slice = std::min(static_cast<std::size_t>(position), slices - 1);
    const double start = data_.clock[slice];
    return start + (position - static_cast<double>(slice)) * (data_.clock[slice + 1] - start);
}

Surface::Cut Surface::cut_at(double surface_time) const {
    std::size_t step = 0;
    locate(data_.times.data(), data_.times.size() - 1, &surface_time, 1, &step);
    return cut_at(surface_time, step);
}

double Surface::Cut::value(double budget, std::size_t interval) const {
    const Axis &grid = axis();
    const double left = control(data_->column(interval));
    if (budget <= grid.nodes[interval]) {
        return left;
    }
    // Held between the ends, so that rounding cannot make V fall across a node.
    const Piece local = piece(interval);
    const double inside = local.at(std::max(grid.nodes[interval + 1] - budget, 0.0));
    return std::clamp(inside, std::min(left, local.top), std::max(left, local.top));
}

double Surface::spendable(double budget) const {
    const double unit = data_.axis.nodes[1];
    if (!data_.level()) {
        return budget;
    }
    const double units = std::floor(budget / unit * (1 + options::last_digits) + options::node_rounding);
    const bool in_gap =
        data_.cells == Cells::Gaps && std::fmod(units, 2) == 0 && budget > unit * units * (1 + options::rounding_error);
    return unit * (in_gap ? units + 1 : units);
}

double Surface::value(double budget, double time_left) const { return value(cut(time_left), budget); }

double Surface::shadow_price(double budget, double time_left) const {
    const Cut at = cut(time_left);
    const Axis &axis = data_.axis;
    const std::size_t interval = axis.find(budget, axis.intervals() - 1);
    if (interval < axis.uniform) { // V may jump here, so this is the slope from node to node
        const double rise = at.control(data_.column(interval + 1)) - at.control(data_.column(interval));
        return std::max(rise / axis.width(interval), 0.0);
    }
    return std::max(at.piece(interval).slope(std::max(axis.nodes[interval + 1] - budget, 0.0)), 0.0);
}

} // namespace bidopt
