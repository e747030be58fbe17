#include "solver/grid/layout.hpp"

#include "solver/work.hpp"

#include <algorithm>
#include <cmath>

namespace bidopt {
namespace {

void require_room(double cells) {
    if (cells > static_cast<double>(options::most_cells)) {
        throw LimitExceeded("the budget grid that this tol needs would have more than 400,000 cells");
    }
}

// How far a zone should reach for its ripple to have faded, from a little over `start` to `most` times that.
double faded(const Ripple &ripple, double start, double most, const Layout::Aim &aim) {
    const auto loud = [&](double at) {
        return ripple.at(at) > options::faded_ripple * aim.at(at) ||
               ripple.at(std::max(at, aim.tenth)) > options::faded_ripple * aim.high;
    };
    double reach = options::reach_step * start;
    while (reach < most * start && loud(reach)) {
        reach *= options::reach_step;
    }
    return reach;
}

// The least that a zone must reach, if it went further than its ripple needed.
double trimmed(const Ripple &ripple, double least, const Layout::Aim &aim) {
    const auto quiet = [&](double from) {
        return ripple.measured_above(from) <= options::quiet_ripple * aim.at(from) &&
               ripple.measured_above(std::max(from, aim.tenth)) <= options::quiet_ripple * aim.high;
    };
    double reach = ripple.edge;
    while (reach > least && quiet(reach / 2)) {
        reach /= options::reach_step;
    }
    return reach;
}

// The largest budget that is unlikely to get even one click when all of it is bid every time.
double all_in_budget(const Problem &problem, Team &team) {
    const Promise &promise = problem.promise;
    const Market &market = problem.sketched();
    double budget =
        std::max(problem.frontier.spend_for(promise.tol * problem.value), options::rounding_error * promise.budget);
    while (4 * budget < promise.budget &&
           promise.horizon * respond(market, market.cost_weight(), 4 * budget, team).clicks < std::log(2.0)) {
        budget *= 4;
    }
    return budget;
}

// With little time left a bid is held down by the budget, so V jumps each time another tick can be bid: by about what
// that tick earns while waiting for one click. Returns the budget up to which those jumps matter.
double capped_budget(const Problem &problem, double first, Team &team) {
    const Promise &promise = problem.promise;
    const Market &market = problem.sketched();
    const double weight = market.cost_weight();
    const double allowed = promise.tol * problem.value;
    double capped = 0;
    for (int step = 0; step < options::capped_steps &&
                       first * std::pow(options::capped_step, step) <= std::min(promise.budget, problem.dearest);
         ++step) {
        const double budget = first * std::pow(options::capped_step, step);
        const double cap = market.ticks().down(budget);
        const Response with = respond(market, weight, cap, team);
        const Response without = respond(market, weight, cap - market.ticks().step() / 2, team);
        const double added = promise.horizon * (with.revenue - without.revenue - weight * (with.spend - without.spend));
        const double jump =
            options::capped_share * added / std::max(promise.horizon * with.clicks, options::capped_share);
        capped = jump > (budget < promise.tenth() ? 1 + options::low_aim : 1) * allowed ? options::capped_step * budget
                                                                                        : capped;
    }
    return capped;
}

} // namespace

Layout::Layout(const Problem &problem, const Lattice &lattice, double tol, Team &team)
    : lattice_(lattice), everywhere_(problem.promise.everywhere), top_(problem.top),
      cornered_(problem.promise.horizon * problem.free.clicks * problem.promise.shoulder_weight() >
                options::cornered_clicks),
      may_nest_(lattice.grain > 0), coarse_tick_(problem.coarse_tick()) {
    const double all_in = all_in_budget(problem, team);
    if (lattice.blurred) {
        start_blurred_zone(problem);
    } else if (lattice.first > 0) {
        start_zone(problem, all_in, team);
    }
    start_widths(problem, all_in, tol);
    build();
}

// The equal cells reach past the tallest jumps. If values are promised at budgets that often cap a bid, they go on past
// those.
void Layout::start_blurred_zone(const Problem &problem) {
    const Promise &promise = problem.promise;
    reach_ = std::max(options::reach_over_first * lattice_.first, options::reach_over_last * lattice_.last);
    if (problem.often_capped()) {
        reach_ = std::max({reach_, options::capped_tenths * promise.tenth(), options::capped_reach * promise.price,
                           lattice_.scattered() ? 0 : options::capped_lowest_bids * lattice_.first});
    }
    if (coarse_tick_) { // V jumps at each tick that the budget caps a bid to, and the best bids land on those jumps
        reach_ = std::max(reach_, options::capped_reach * promise.price);
    }
    const double keywords = std::min(static_cast<double>(problem.market.size()), options::first_capped_sample);
    const double cells =
        std::clamp((lattice_.scattered() ? options::scattered_cells : options::blurred_cells) / keywords,
                   options::least_blurred_cells, options::most_blurred_cells);
    double finest = lattice_.tick > 0 ? lattice_.tick : lattice_.first / options::exact_cells_in_bid;
    finest = lattice_.price_step > 0 ? lattice_.price_step : finest;
    cell_ = lattice_.cell(std::max(std::min(reach_, top_) / cells, finest));
    reach_ = std::max(reach_, options::least_zone_cells * cell_);
    edge_width_ = options::first_width_above * lattice_.first;
}

bool Layout::halves_cells(const Ripples &ripples, double allowed) const {
    if (lattice_.price_step > 0) {
        return !exact();
    }
    return cell_ != lattice_.tick || coarse_tick_ || ripples.blurred.at_horizon > options::settled_miss * allowed;
}

// The work that finer cells leave goes to a longer reach.
void Layout::refine_blurred_zone(const Ripples &ripples, const Aim &aim, double growth) {
    const Ripple &ripple = ripples.outer;
    const double cell_before = cell_;
    if (halves_cells(ripples, aim.high)) {
        cell_ = lattice_.cell(std::max(cell_ / 2, cell_ > lattice_.tick ? lattice_.tick : 0));
    }
    const double most =
        std::min(growth / options::blurred_pass_growth * cell_ / cell_before, options::most_blurred_reach_step);
    if (ripple.at(aim.tenth) > options::settled_miss * aim.high && most > options::reach_step) {
        reach_ = faded(ripple, reach_, most / options::reach_step,
                       {aim.tenth, aim.high * options::settled_miss / options::faded_ripple, HUGE_VAL});
    }
    edge_width_ /= options::slight_shrink;
}

void Layout::start_zone(const Problem &problem, double all_in, Team &team) {
    const Lattice &lattice = lattice_;
    const Ticks &ticks = problem.market.ticks();
    double capped = everywhere_ && lattice.reachable() && ticks.any() ? capped_budget(problem, lattice.first, team) : 0;
    const double scale = std::max(lattice.first, capped / options::lowest_bid_range);
    const bool at_once = lattice.exact && lattice.first <= options::exact_cells_in_bid * lattice.unit;
    cell_ = lattice.cell(at_once ? lattice.unit : scale / options::cells_in_lowest_bid);
    // A spread of discounts soon smooths ripples out by itself.
    edge_width_ = exact() || !lattice.reachable() ? options::first_width_above * scale : HUGE_VAL;

    const double keywords = static_cast<double>(problem.market.size());
    const double affordable =
        cell_ * std::clamp(options::zone_cells / keywords, options::least_zone_cells, options::most_zone_cells);
    const double wanted = std::max(options::reach_over_last * lattice.last, options::reach_over_all_in * all_in);
    reach_ = std::max({options::reach_over_first * lattice.first, std::min(wanted, affordable), capped,
                       exact() ? affordable / 2 : 0});
    reach_ = std::min(reach_, 4 * options::most_zone_cells * cell_);
}

void Layout::start_widths(const Problem &problem, double all_in, double tol) {
    const Promise &promise = problem.promise;
    const Frontier &frontier = problem.frontier;
    // The error goes as the cube of the widths. Corners in the curves put corners in V, unless chance rounds them off.
    const bool corners = problem.corners && !everywhere_ && !(problem.few_clicks() && cell_ > 0);
    const double narrower = problem.formulas ? options::tick_cornered_widths : options::cornered_widths;
    const double scale = std::cbrt(tol / options::default_tol) * (corners ? narrower : 1);
    const double first_worth =
        (everywhere_ ? options::first_cell_worth_everywhere : options::first_cell_worth) * tol * problem.value;
    const double tick = everywhere_ || cell_ > 0 ? 0 : problem.market.ticks().step();
    const double in_ticks = std::clamp(options::first_cell_price * problem.low_price, options::first_cell_ticks * tick,
                                       options::most_first_cell_ticks * tick);
    const double smallest = std::clamp(std::max({frontier.spend_for(first_worth), all_in * scale, in_ticks}),
                                       options::rounding_error * top_, options::widest_first_cell * top_);
    const double clicks = std::clamp(promise.horizon * problem.free.clicks, options::least_shoulder_clicks,
                                     options::most_shoulder_clicks);
    const double shoulder = options::shoulder_growth * std::pow(clicks, -options::shoulder_sharpening);
    const double shoulder_profit = promise.shoulder_weight() * problem.ceiling(promise.horizon);
    for (double budget = smallest; widths_.empty() || widths_.back().budget < top_; budget *= 2) {
        // A cubic's error goes as V times the fourth power of the growth, and more slowly across the shoulder.
        const double worth = std::max(frontier.profit(budget) / problem.value, options::summed_rounding);
        const double on_shoulder = shoulder_profit * budget / std::max(promise.free_spend, budget) / problem.value;
        const double growth =
            std::min((everywhere_ ? options::cell_growth_everywhere : options::cell_growth) * std::pow(worth, -1.0 / 4),
                     shoulder * std::pow(on_shoulder, -options::shoulder_power));
        widths_.push_back({budget, std::max(budget * std::min(growth * scale, options::most_cell_growth), smallest)});
    }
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
    const double widest = std::min({period / options::middle_cells_in_bid, options::middle_stride * std::sqrt(period),
                                    reach_ / options::least_zone_cells / cell_});
    if (!may_nest_ || widest < 3 || widest < 2 * middle_shrink_) {
        return 0;
    }
    return static_cast<std::size_t>(widest / middle_shrink_);
}

Ripples Layout::ripples(const Surface &surface) const {
    if (zones_.empty()) {
        return {};
    }
    Ripple::Jumps jumps = lattice_.blurred ? Ripple::Jumps::Counted : Ripple::Jumps::Forgiven;
    jumps = lattice_.grain > 0 || exact() ? Ripple::Jumps::Placed : jumps;
    const double narrow = options::narrow_ripple * lattice_.first;
    const double wide = options::wide_ripple * lattice_.first;
    // V can rise more at a whole tick than at the steps between ticks, which only neighbouring nodes show.
    const Ripple outer = lattice_.blurred && exact()
                             ? Ripple(surface, zones_.back(), {cell_, narrow, wide}, jumps, everywhere_)
                             : Ripple(surface, zones_.back(), {narrow, wide}, jumps, everywhere_);
    const double middle_cell = cell_ * static_cast<double>(middle_stride());
    return {lattice_.grain == 0 ? outer : Ripple(surface, zones_[0], {middle_cell, cell_}, jumps, everywhere_), outer,
            lattice_.blurred ? Jumps(surface, 0, surface.budget() / 10, true) : Jumps(), zones_.size() > 1};
}

void Layout::add_zones(Axis &axis) {
    const bool nested = middle_stride() > 0 && options::reach_to_top * reach_ < top_ &&
                        middle_reach_ > options::least_reach_step * reach_;
    const auto cells_to = [&](double reach, double width) {
        return (lattice_.blurred ? options::least_reach_step : options::reach_to_top) * reach >= top_
                   ? std::floor(top_ / width) + 3
                   : std::ceil(reach / width - options::count_rounding);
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
        const double room = options::most_cell_growth * (widths_[i].budget - widths_[i - 1].budget);
        widths_[i].width = std::min(widths_[i].width, widths_[i - 1].width + room);
    }
    for (std::size_t i = widths_.size(); i-- > 1;) {
        const double room = options::most_cell_shrink * (widths_[i].budget - widths_[i - 1].budget);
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
        const double easing = cell_ > 0 ? edge_width_ + options::easing * (from - edge) : HUGE_VAL;
        double next = from + std::max({std::min(width_at(from), easing), cell_, options::summed_rounding * from});
        if (const double tick = lattice_.tick; tick > 0) {
            // Amid the budgets that can occur between two ticks, V's steps are level with their mean.
            next = std::floor(std::max(next, from + tick) / tick + options::count_rounding) * tick +
                   (tick - lattice_.price_step) / 2;
        } else if (exact()) {
            next = std::round(next / cell_) * cell_;
        }
        axis.nodes.push_back(next);
        require_room(static_cast<double>(axis.nodes.size()));
    }
    axis_ = std::move(axis);
}

void Layout::refine(const Difference *last, const Ripples &ripples, const Aim &aim, double growth) {
    const double middle_miss = refine_widths(last, aim);
    if (lattice_.blurred) {
        refine_blurred_zone(ripples, aim, growth);
    } else if (cell_ > 0) {
        const double start = std::max(reach_, middle_reach_);
        const double reach_before = reach_;
        const double cell_before = cell_;
        compared_ = options::compared_zone * axis_.nodes[zoned()];
        // Cubics' errors go as the fourth power of their width.
        middle_shrink_ *=
            ripples.nested ? (middle_miss > 1 ? options::middle_shrink_on_miss : options::slight_shrink) : 1;
        refine_fine_zone(last, ripples.fine, aim, growth);
        const double finer = cell_before / cell_;
        if (middle_stride() > 0) {
            // Cells much wider than the middle zone's cannot show what it would miss.
            reach_ = finer > options::most_shrink ? options::reach_step * reach_before : reach_;
            // The default measures ripples only at the horizon, which is too little to trim a zone by.
            const double needed =
                ripples.nested && everywhere_ ? std::min(trimmed(ripples.outer, reach_, aim), start) : start;
            middle_reach_ = faded(ripples.outer, needed, options::most_middle_reach_step, aim);
        } else {
            const double wanted = std::max(reach_, faded(ripples.outer, start, options::most_reach_step, aim));
            reach_ = exact() && finer > 1 ? std::max(start, wanted / 2) : wanted;
        }
        reach_ = std::min(reach_, reach_before * std::max(growth / options::other_growth / finer,
                                                          finer > 1 ? 1 : options::least_reach_step));
        edge_width_ /= options::slight_shrink;
    }
    build();
}

// Narrows the cells that grow. Returns the middle zone's error, as a share of the aim.
double Layout::refine_widths(const Difference *last, const Aim &aim) {
    std::vector<Width> finer;
    for (const Width &under : widths_) { // for a zone that is trimmed
        if (under.budget < options::kept_widths * axis_.nodes[zoned()] && zones_.size() > 1) {
            finer.push_back({under.budget, under.width / options::least_shrink});
        }
    }
    double middle_miss = 0;
    for (std::size_t i = axis_.uniform; i < axis_.intervals(); ++i) {
        // Where V has a corner, only halving the cells is sure to halve the error.
        double factor = cornered_ ? 2 : options::first_shrink;
        if (last != nullptr) {
            const std::size_t from = i > 0 ? i - 1 : 0;
            const std::size_t to = std::min(i + 2, axis_.intervals());
            const double error = *std::max_element(&last->by_interval[from], last->by_interval.data() + to);
            const double miss = error / aim.at(axis_.nodes[to]);
            middle_miss = axis_.nodes[to] < compared_ ? std::max(middle_miss, miss) : middle_miss;
            factor = miss < options::clear_hit ? options::least_shrink
                                               : std::clamp(std::sqrt(miss), 2.0, options::most_shrink);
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
    reach_ = faded(ripple, start, options::most_reach_step, aim);
    const double miss = last == nullptr ? 1
                                        : std::max((settled_.error + last->on_equal_cells) / aim.at(start),
                                                   (settled_.bias + last->bias) / aim.high);
    if (exact()) {
        settled_ = {};
    } else if (miss < options::settled_miss) {
        settled_ = settled_.error > 0 ? settled_ : Settled{last->on_equal_cells, last->bias};
    } else {
        // Jumps too large to blur need cells on the lattice, and nothing short of that will do.
        const double grain = lattice_.grain;
        const bool direct = miss > (lattice_.reachable() ? options::lattice_miss : options::far_lattice_miss) &&
                            2 * cell_ <= growth * grain;
        const bool on_lattice = cell_ < grain && grain < options::cells_in_lowest_bid * cell_ &&
                                options::cells_in_lowest_bid * grain < lattice_.first;
        const double finer = cell_ / (on_lattice ? options::least_shrink
                                                 : (miss > options::grid_miss_with_jumps &&
                                                            growth > options::most_shrink * options::most_shrink
                                                        ? options::most_shrink
                                                        : 2));
        // Unless the lattice is exact V rises between its jumps, and it takes a second cell to tell the two apart.
        cell_ = lattice_.cell(std::min(finer, direct ? grain / 2 : cell_));
        settled_ = {};
    }
}

} // namespace bidopt
