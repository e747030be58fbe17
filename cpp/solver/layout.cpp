#include "solver/layout.hpp"

#include "solver/limits.hpp"

#include <algorithm>
#include <cmath>

namespace bidopt {
namespace {

void require_room(double cells) {
    if (cells > static_cast<double>(most_cells)) {
        throw LimitExceeded("the budget grid that this tol needs would have more than 400,000 cells");
    }
}

// How far a zone should reach for its ripple to have faded, from a little over `start` to `most` times that.
double faded(const Ripple &ripple, double start, double most, const Layout::Aim &aim) {
    double reach = 1.2 * start;
    while (reach < most * start &&
           (ripple.at(reach) > 0.4 * aim.at(reach) || ripple.at(std::max(reach, aim.tenth)) > 0.4 * aim.high)) {
        reach *= 1.2;
    }
    return reach;
}

// The least that a zone must reach, if it went further than its ripple needed.
double trimmed(const Ripple &ripple, double least, const Layout::Aim &aim) {
    const auto quiet = [&](double from) {
        return ripple.measured_above(from) <= 0.15 * aim.at(from) &&
               ripple.measured_above(std::max(from, aim.tenth)) <= 0.15 * aim.high;
    };
    double reach = ripple.edge;
    while (reach > least && quiet(0.6 * reach / 1.2)) {
        reach /= 1.2;
    }
    return reach;
}

} // namespace

// The constants here only set where refinement starts and how fast it goes. Accuracy is measured, never assumed.
Layout::Layout(const Forecast &forecast, const Lattice &lattice)
    : lattice_(lattice), top_(forecast.top), cornered_(forecast.free_clicks > 5000),
      may_nest_(lattice.grain > 0 && forecast.keywords < 400) {
    const Frontier &frontier = forecast.frontier;
    if (lattice.first > 0) {
        const double scale = std::max(lattice.first, forecast.capped / 16);
        cell_ = lattice.cell(lattice.exact && lattice.first <= 32 * lattice.unit ? lattice.unit : scale / 8);
        // A spread of discounts soon smooths ripples out by itself.
        edge_width_ = exact() || !lattice.reachable() ? 0.4 * scale : HUGE_VAL;
        const double affordable = std::clamp(4096 / forecast.keywords, 16.0, 512.0);
        reach_ = std::max(3 * lattice.first,
                          std::min(std::max(1.5 * lattice.last, 8 * forecast.all_in), affordable * cell_));
        reach_ = std::min(std::max({reach_, forecast.capped, exact() ? affordable / 2 * cell_ : 0}), 2048 * cell_);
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
    if (!exact()) {
        return Cells::Jumps;
    }
    return lattice_.free ? Cells::Gaps : Cells::Steps;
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

// 0 if wider cells would not save enough. The more they save, the better they can afford to follow a ripple.
std::size_t Layout::middle_stride() const {
    const double period = lattice_.first / cell_;
    const double widest = std::min({period / 6, 1.5 * std::sqrt(period), reach_ / 16 / cell_});
    if (!may_nest_ || widest < 3 || widest < 2 * middle_shrink_) {
        return 0;
    }
    return static_cast<std::size_t>(widest / middle_shrink_);
}

Ripples Layout::ripples(const Surface &surface) const {
    if (zones_.empty()) {
        return {};
    }
    const bool forgive_jumps = lattice_.grain == 0;
    const Ripple outer(surface, zones_.back(), {0.34 * lattice_.first, 0.86 * lattice_.first}, forgive_jumps);
    const double middle_cell = cell_ * static_cast<double>(middle_stride());
    return {forgive_jumps ? outer : Ripple(surface, zones_[0], {middle_cell, cell_}, false), outer, zones_.size() > 1};
}

void Layout::add_zones(Axis &axis) {
    const bool nested = middle_stride() > 0 && 1.5 * reach_ < top_ && middle_reach_ > 1.1 * reach_;
    const auto cells_to = [&](double reach, double width) {
        return 1.5 * reach >= top_ ? std::floor(top_ / width) + 3 : std::ceil(reach / width - 1e-6);
    };
    const std::size_t stride = nested ? middle_stride() : 1;
    const double width = static_cast<double>(stride) * cell_;
    const double fine = cells_to(reach_, width);
    const double all = nested ? std::max(cells_to(middle_reach_, width), fine + 1) : fine;
    require_room(fine * static_cast<double>(stride) + all - fine);
    axis.uniform = static_cast<std::size_t>(fine) * stride;
    zones_.push_back({axis.uniform, 1, axis.uniform});
    if (nested) {
        zones_.push_back({axis.uniform, stride, static_cast<std::size_t>(all)});
    }
    for (const Zone &zone : zones_) {
        for (std::size_t point = zone.first(); point <= zone.last; ++point) {
            axis.nodes.push_back(static_cast<double>(point * zone.stride) * cell_);
        }
    }
}

void Layout::build() {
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
    zones_.clear();
    if (cell_ > 0) {
        add_zones(axis);
    }
    const double edge = axis.nodes.back();
    // One node beyond the one that covers the top, so that the top has a full cubic.
    while (axis.nodes.size() < 3 || axis.nodes[axis.nodes.size() - 2] < top_) {
        const double from = axis.nodes.back();
        // Cells widen gradually from the equal ones, so that ripples fade out evenly. A wide first cell would carry the
        // height of whichever ripple it starts on up to every higher budget.
        const double easing = cell_ > 0 ? edge_width_ + 0.2 * (from - edge) : HUGE_VAL;
        double next = from + std::max({std::min(width_at(from), easing), cell_, 1e-9 * from});
        if (exact()) {
            next = std::round(next / cell_) * cell_;
        }
        axis.nodes.push_back(next);
        require_room(static_cast<double>(axis.nodes.size()));
    }
    axis_ = std::move(axis);
}

void Layout::refine(const Difference *last, const Ripples &ripples, const Aim &aim, double growth) {
    const double middle_miss = refine_widths(last, aim);
    if (cell_ > 0) {
        const double start = std::max(reach_, middle_reach_);
        const double reach_before = reach_;
        const double cell_before = cell_;
        compared_ = 0.8 * axis_.nodes[zoned()];
        // Cubics' errors go as the fourth power of their width.
        middle_shrink_ *= ripples.nested ? (middle_miss > 1 ? 1.6 : 1.25) : 1;
        refine_fine_zone(last, ripples.fine, aim, growth);
        const double finer = cell_before / cell_;
        if (middle_stride() > 0) {
            // Cells much wider than the middle zone's cannot show what it would miss.
            reach_ = finer > 4 ? 1.2 * reach_before : reach_;
            const double needed = ripples.nested ? std::min(trimmed(ripples.outer, reach_, aim), start) : start;
            middle_reach_ = faded(ripples.outer, needed, 6, aim);
        } else {
            const double wanted = std::max(reach_, faded(ripples.outer, start, 4, aim));
            reach_ = exact() && finer > 1 ? std::max(start, wanted / 2) : wanted;
        }
        reach_ = std::min(reach_, reach_before * std::max(growth / 2.5 / finer, finer > 1 ? 1 : 1.1));
        edge_width_ /= 1.25;
    }
    build();
}

// Narrows the cells that grow. Returns the middle zone's error, as a share of the aim.
double Layout::refine_widths(const Difference *last, const Aim &aim) {
    std::vector<Width> finer;
    for (const Width &under : widths_) { // for a zone that is trimmed
        if (under.budget < 0.7 * axis_.nodes[zoned()] && zones_.size() > 1) {
            finer.push_back({under.budget, under.width / 1.4});
        }
    }
    double middle_miss = 0;
    for (std::size_t i = axis_.uniform; i < axis_.intervals(); ++i) {
        // Where V has a corner, only halving the cells is sure to halve the error.
        double factor = cornered_ ? 2 : 1.5;
        if (last != nullptr) {
            const std::size_t from = i > 0 ? i - 1 : 0;
            const std::size_t to = std::min(i + 2, axis_.intervals());
            const double error = *std::max_element(&last->by_interval[from], last->by_interval.data() + to);
            const double miss = error / aim.at(axis_.nodes[to]);
            middle_miss = axis_.nodes[to] < compared_ ? std::max(middle_miss, miss) : middle_miss;
            factor = miss < 0.4 ? 1.4 : std::clamp(std::sqrt(miss), 2.0, 4.0);
        }
        if (i >= zoned()) {
            // V can start like a small power of the budget, which only a much smaller first cell shows.
            finer.push_back({axis_.nodes[i], axis_.width(i) / (i == 0 ? 2 * factor * factor : factor)});
        }
    }
    if (!finer.empty()) {
        widths_ = std::move(finer);
    }
    return middle_miss;
}

void Layout::refine_fine_zone(const Difference *last, const Ripple &ripple, const Aim &aim, double growth) {
    const double start = reach_;
    reach_ = faded(ripple, start, 4, aim);
    const double miss = last == nullptr ? 1
                                        : std::max((settled_.error + last->on_equal_cells) / aim.at(start),
                                                   (settled_.bias + last->bias) / aim.high);
    if (exact()) {
        settled_ = {};
    } else if (miss < 0.6) {
        settled_ = settled_.error > 0 ? settled_ : Settled{last->on_equal_cells, last->bias};
    } else {
        // Jumps too large to blur need cells on the lattice, and nothing short of that will do.
        const double grain = lattice_.grain;
        const bool direct = miss > (lattice_.reachable() ? 1.5 : 10) && 2 * cell_ <= growth * grain;
        const bool on_lattice = cell_ < grain && grain < 8 * cell_ && 8 * grain < lattice_.first;
        const double finer = cell_ / (on_lattice ? 1.4 : (miss > 3 && growth > 16 ? 4 : 2));
        // Unless the lattice is exact V rises between its jumps, and it takes a second cell to tell the two apart.
        cell_ = lattice_.cell(std::min(finer, direct ? grain / 2 : cell_));
        settled_ = {};
    }
}

} // namespace bidopt
