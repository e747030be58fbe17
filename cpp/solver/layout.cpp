#include "solver/layout.hpp"

#include "solver/limits.hpp"

#include <algorithm>
#include <cmath>

namespace bidopt {

// The constants here only set where refinement starts and how fast it goes. Accuracy is measured, never assumed.
Layout::Layout(const Forecast &forecast, const Lattice &lattice)
    : lattice_(lattice), top_(forecast.top), cornered_(forecast.free_clicks > 5000) {
    const Frontier &frontier = forecast.frontier;
    if (lattice.first > 0) {
        const double scale = std::max(lattice.first, forecast.capped / 16);
        cell_ = lattice.cell(lattice.exact && lattice.first <= 32 * lattice.unit ? lattice.unit : scale / 8);
        // A spread of discounts soon smooths ripples out by itself.
        edge_width_ = cells() == Cells::Steps || !lattice.reachable() ? 0.4 * scale : HUGE_VAL;
        const double affordable = std::clamp(4096 / forecast.keywords, 16.0, 512.0);
        reach_ = std::max(3 * lattice.first,
                          std::min(std::max(1.5 * lattice.last, 8 * forecast.all_in), affordable * cell_));
        reach_ = std::min(std::max({reach_, forecast.capped, cells() == Cells::Steps ? affordable / 2 * cell_ : 0}),
                          2048 * cell_);
    }
    const double scale = std::cbrt(forecast.tol / 1e-4);
    const double smallest =
        std::clamp(std::max(frontier.spend_for(4 * forecast.tol * forecast.value), forecast.all_in * scale),
                   1e-12 * top_, top_ / 32);
    // V has a shoulder where the budget stops binding, sharper the more clicks it takes to get there.
    const double shoulder = 0.065 * std::pow(250 / std::clamp(forecast.free_clicks, 30.0, 2e4), 0.26);
    for (double budget = smallest; widths_.empty() || widths_.back().budget < top_; budget *= 2) {
        const double worth = std::max(frontier.profit(budget) / forecast.value, 1e-9);
        const double on_shoulder =
            forecast.free_profit * budget / std::max(forecast.free_spend, budget) / forecast.value;
        const double growth = std::min(0.3 * std::pow(worth, -0.25), shoulder * std::pow(on_shoulder, -0.4));
        widths_.push_back({budget, std::max(budget * std::min(growth * scale, 0.6), smallest)});
    }
    build();
}

Cells Layout::cells() const {
    if (cell_ == 0) {
        return Cells::Linear;
    }
    return lattice_.exact && cell_ == lattice_.unit ? Cells::Steps : Cells::Jumps;
}

double Layout::width_at(double budget) const {
    const auto next = std::upper_bound(widths_.begin(), widths_.end(), budget,
                                       [](double amount, const Width &w) { return amount < w.budget; });
    if (next == widths_.begin() || next == widths_.end()) {
        return next == widths_.end() ? widths_.back().width : next->width;
    }
    const Width &before = *(next - 1);
    return before.width + (next->width - before.width) * (budget - before.budget) / (next->budget - before.budget);
}

void Layout::build() {
    const auto require_room = [](double cells) {
        if (cells > static_cast<double>(most_cells)) {
            throw LimitExceeded("the budget grid that this tol needs would have more than 400,000 cells");
        }
    };
    // Neighbouring cells stay alike in width, which keeps the cubics well behaved.
    for (std::size_t i = 1; i < widths_.size(); ++i) {
        const double room = 0.6 * (widths_[i].budget - widths_[i - 1].budget);
        widths_[i].width = std::min(widths_[i].width, widths_[i - 1].width + room);
    }
    for (std::size_t i = widths_.size(); i-- > 1;) {
        const double room = 0.4 * (widths_[i].budget - widths_[i - 1].budget);
        widths_[i - 1].width = std::min(widths_[i - 1].width, widths_[i].width + room);
    }
    Axis axis{{0}, 0};
    const bool all_equal = cell_ > 0 && 1.5 * reach_ >= top_;
    if (cell_ > 0) {
        const double count = all_equal ? std::floor(top_ / cell_) + 3 : std::ceil(reach_ / cell_ - 1e-6);
        require_room(count);
        axis.uniform = static_cast<std::size_t>(count);
        for (std::size_t j = 1; j <= axis.uniform; ++j) {
            axis.nodes.push_back(static_cast<double>(j) * cell_);
        }
    }
    // One node beyond the one that covers the top, so that the top has a full cubic.
    while (!all_equal && (axis.nodes.size() < 3 || axis.nodes[axis.nodes.size() - 2] < top_)) {
        const double from = axis.nodes.back();
        // Cells widen gradually from the equal ones, so that ripples fade out evenly. A wide first cell would carry the
        // height of whichever ripple it starts on up to every higher budget.
        const double easing = cell_ > 0 ? edge_width_ + 0.2 * (from - axis.nodes[axis.uniform]) : HUGE_VAL;
        double next = from + std::max({std::min(width_at(from), easing), cell_, 1e-9 * from});
        if (cells() == Cells::Steps) {
            next = std::round(next / cell_) * cell_;
        }
        axis.nodes.push_back(next);
        require_room(static_cast<double>(axis.nodes.size()));
    }
    axis_ = std::move(axis);
}

void Layout::refine(const Difference *last, const Ripple &ripple, const Aim &aim, double growth) {
    std::vector<Width> finer;
    for (std::size_t i = axis_.uniform; i < axis_.intervals(); ++i) {
        // Where V has a corner, only halving the cells is sure to halve the error.
        double factor = cornered_ ? 2 : 1.5;
        if (last != nullptr) {
            const std::size_t from = i > 0 ? i - 1 : 0;
            const std::size_t to = std::min(i + 2, axis_.intervals());
            const double error = *std::max_element(&last->by_interval[from], last->by_interval.data() + to);
            const double miss = error / aim.at(axis_.nodes[to]);
            factor = miss < 0.4 ? 1.4 : std::clamp(std::sqrt(miss), 2.0, 4.0);
        }
        // V can start like a small power of the budget, which only a much smaller first cell shows.
        finer.push_back({axis_.nodes[i], axis_.width(i) / (i == 0 ? 2 * factor * factor : factor)});
    }
    if (!finer.empty()) {
        widths_ = std::move(finer);
    }
    if (cell_ > 0) {
        const double start = reach_;
        const double cell_before = cell_;
        reach_ *= 1.2;
        while (reach_ < 4 * start &&
               (ripple.at(reach_) > 0.4 * aim.at(reach_) || ripple.at(std::max(reach_, aim.tenth)) > 0.4 * aim.high)) {
            reach_ *= 1.2;
        }
        const double miss = last == nullptr ? 1
                                            : std::max((settled_.error + last->on_equal_cells) / aim.at(start),
                                                       (settled_.bias + last->bias) / aim.high);
        if (cells() == Cells::Steps) {
            settled_ = {};
        } else if (miss < 0.6) {
            settled_ = settled_.error > 0 ? settled_ : Settled{last->on_equal_cells, last->bias};
        } else {
            // Jumps too large to blur need cells on the lattice, and nothing short of that will do.
            const bool direct = miss > 1.5 && lattice_.reachable() && 2 * cell_ <= growth * lattice_.unit;
            cell_ = lattice_.cell(std::min(cell_ / (miss > 3 && growth > 16 ? 4 : 2), direct ? lattice_.unit : cell_));
            reach_ = cells() == Cells::Steps ? std::max(start, reach_ / 2) : reach_;
            settled_ = {};
        }
        reach_ = std::min(reach_, start * std::max(growth / 2.5 * cell_ / cell_before, cell_ < cell_before ? 1 : 1.1));
        edge_width_ /= 1.25;
    }
    build();
}

} // namespace bidopt
