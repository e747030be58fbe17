#include "solver/grid/difference.hpp"

#include "model/ticks.hpp"
#include "options.hpp"

#include <cmath>
#include <utility>

namespace bidopt {
namespace {

// How far `value` lies outside the values that the coarse surface takes within a cell or two of `budget`, if that is
// among equal cells or beside a jump. Otherwise `gap`.
double forgiven(const Surface &coarse, const Surface::Cut &rough, const Surface &fine, const Surface::Cut &cut,
                double budget, double gap) {
    const Axis &axis = coarse.data().axis;
    const Axis &finer = fine.data().axis;
    const auto around = [&](const Surface &surface, const Surface::Cut &at, double reach) {
        return std::pair{surface.value(at, std::max(budget - reach, 0.0)),
                         surface.value(at, std::min(budget + reach, surface.budget()))};
    };
    double reach = std::max(options::jump_cells * axis.nodes[1], options::jump_slack * budget);
    if (budget > finer.nodes[finer.uniform]) {
        reach = options::jump_cells * axis.width(axis.find(budget, axis.intervals() - 1));
        const auto near = around(fine, cut, reach);
        const auto far = around(fine, cut, options::jump_surroundings * reach);
        if (reach > 2 * options::jump_slack * budget ||
            options::jump_surroundings / 2 * (near.second - near.first) <= far.second - far.first) {
            return gap;
        }
    }
    const auto [least, most] = around(coarse, rough, reach);
    const double value = fine.value(cut, budget);
    return std::max({least - value, value - most, 0.0});
}

// V at one time, for budgets that are asked about in roughly rising order.
class Reader {
  public:
    Reader(const Surface &surface, const Surface::Cut &cut) : surface_(surface), cut_(cut) {}

    double operator()(double budget) {
        budget = surface_.spendable(budget);
        interval_ = cut_.axis().walk(budget, interval_);
        return cut_.value(budget, interval_);
    }

  private:
    const Surface &surface_;
    const Surface::Cut &cut_;
    std::size_t interval_ = 0;
};

} // namespace

Difference::Difference(const Surface &coarse, const Surface &fine, const Promise &promise, bool forgive_jumps,
                       double allowed, double tick)
    : by_interval(fine.data().axis.intervals()) {
    const Axis &axis = fine.data().axis;
    const Axis &before = coarse.data().axis;
    const Ticks ticks(tick);
    const double budget = fine.budget();
    const double edge = axis.nodes[axis.uniform];
    const double shared = std::min(edge, before.nodes[before.uniform]);
    const std::vector<double> &times = fine.data().times;
    const bool one_clock = coarse.data().clock.empty() == fine.data().clock.empty();
    // Where there are many steps, the error changes little from one to the next.
    const std::size_t compared = options::compared_times / (promise.everywhere ? 1 : 3);
    const std::size_t stride = fine.data().degree == 1
                                   ? 2 * times.size() / options::compared_times + 1
                                   : std::min(times.size() / compared + 1, options::most_steps_skipped);
    std::vector<double> weights(axis.nodes.size());
    for (std::size_t step = times.size() - 1; step > 0; step -= std::min(stride, step)) {
        const Surface::Cut rough = one_clock ? coarse.cut_at(times[step]) : coarse.cut(times[step]);
        const Surface::Cut exact = one_clock ? fine.cut_at(times[step]) : fine.cut(times[step]);
        Reader coarse_value(coarse, rough);
        Reader fine_value(fine, exact);
        const bool horizon = step + 1 == times.size();
        promise.weigh(axis.nodes, times[step], weights);
        double sum = 0;
        double count = 0;
        for (std::size_t i = 0; i < axis.intervals() && axis.nodes[i] <= budget; ++i) {
            const auto probe = [&](double at) {
                at = std::min(at, budget);
                const double excess = coarse_value(at) - fine_value(at);
                double gap = std::abs(excess);
                const bool tenth_up = at * 10 >= budget;
                anywhere = std::max(anywhere, gap);
                at_horizon = std::max(at_horizon, horizon && tenth_up ? gap : 0);
                if (i < axis.uniform && ticks.down(at) < at * (1 - options::rounding_error)) {
                    return;
                }
                if (horizon && tenth_up && at == std::min(axis.nodes[i + 1], budget)) {
                    typical_at_horizon +=
                        gap * (at - std::max(axis.nodes[i], promise.tenth())) / (budget - promise.tenth());
                }
                if (at <= shared && at == axis.nodes[i + 1]) {
                    sum += excess;
                    count += 1;
                }
                if (forgive_jumps && gap > options::forgiven_share * allowed) {
                    gap = std::max(forgiven(coarse, rough, fine, exact, at, gap), options::forgiven_share * allowed);
                }
                double &part = tenth_up && (horizon || promise.everywhere) ? high : low;
                part = std::max(part, gap);
                by_interval[i] = std::max(by_interval[i], weights[i + 1] * gap);
                if (at <= shared) {
                    on_equal_cells = std::max(on_equal_cells, weights[i + 1] * gap);
                }
            };
            probe(axis.nodes[i + 1]);
            // V is least like its interpolant inside the first cell, and just under a jump.
            if (i == 0 || (i < axis.uniform && fine.data().cells == Cells::Jumps)) {
                probe(axis.nodes[i] +
                      (axis.uniform > 0 ? options::under_a_jump : options::inside_first_cell) * axis.width(i));
            }
            if (i < axis.uniform && tick > 0 && tick < options::under_a_jump * axis.width(i)) {
                probe(axis.nodes[i + 1] - tick);
            }
            if (horizon && i >= axis.uniform) {
                probe(axis.nodes[i] + 0.5 * axis.width(i));
            }
            if (horizon && axis.nodes[i] < promise.tenth() && promise.tenth() < axis.nodes[i + 1]) {
                probe(promise.tenth() * (1 + options::last_digits));
            }
        }
        // A budget of a tenth or more comes down to the equal cells only late in the horizon.
        if (count > 0 && times[step - 1] * budget <= options::late_days * shared * times.back()) {
            bias = std::max(bias, std::abs(sum) / count);
        }
    }
    const double horizon = fine.horizon();
    typical_at_horizon =
        std::max(typical_at_horizon, std::abs(coarse.value(budget, horizon) - fine.value(budget, horizon)));
}

Jumps::Jumps(const Surface &surface, double from, double tenth, bool two_sides) {
    const SurfaceData &data = surface.data();
    const Axis &axis = data.axis;
    for (std::size_t row = data.degree; row < data.rows(); row += data.degree) {
        const auto rise = [&](std::size_t cell) {
            const double *values = &data.values[row * data.columns()];
            return values[data.column(cell + 1) - (two_sides ? 1 : 0)] - values[data.column(cell)];
        };
        for (std::size_t i = 1; i + 1 < axis.uniform && axis.nodes[i] <= data.budget; ++i) {
            const double jump = axis.nodes[i + 1] > from * (1 + options::summed_rounding)
                                    ? rise(i) - std::min(rise(i - 1), rise(i + 1))
                                    : 0;
            const bool promised = row + 1 == data.rows() && axis.nodes[i + 1] >= tenth;
            anywhere = std::max(anywhere, jump);
            at_horizon = std::max(at_horizon, promised ? jump : 0);
            rise_anywhere = std::max(rise_anywhere, rise(i));
            rise_at_horizon = std::max(rise_at_horizon, promised ? rise(i) : 0);
        }
        if (two_sides && axis.nodes[axis.uniform] < data.budget) { // the cubics above smooth over the like of the last
            const double *values = &data.values[row * data.columns()];
            rise_anywhere =
                std::max(rise_anywhere, values[data.column(axis.uniform)] - values[data.column(axis.uniform - 1)]);
        }
    }
}

Ripple::Ripple(const Surface &surface, const Zone &zone, std::initializer_list<double> widths, Jumps jumps,
               bool every_time) {
    const SurfaceData &data = surface.data();
    const std::size_t cells = zone.last;
    edge = data.axis.nodes[zone.node(cells)];
    if (cells < options::least_ripple_cells) {
        return;
    }
    // The most that each point misses the cubic through four others.
    above.resize(cells + 1);
    std::vector<double> v(cells + 1);
    for (std::size_t row = every_time ? data.degree : data.rows() - 1; row < data.rows(); row += data.degree) {
        for (std::size_t point = 0; point <= cells; ++point) {
            v[point] = data.values[row * data.columns() + data.column(zone.node(point))];
            if (jumps == Jumps::Counted && point > 0) {
                // A cubic would pass midway up the jump.
                const double under = data.values[row * data.columns() + 2 * point - 1];
                above[point] = std::max(above[point], (v[point] - under) / 2);
            }
        }
        const auto slope_under = [&](std::size_t top) {
            return jumps == Jumps::Forgiven ? 2 * (v[top] - v[top / 2]) / static_cast<double>(top) : 0;
        };
        const double lower_slope = slope_under(cells / 2);
        const double upper_slope = slope_under(cells);
        for (const double width : widths) {
            const auto wanted =
                static_cast<std::size_t>(std::lround(std::min(width, edge) / 2 / data.axis.nodes[zone.stride]));
            const std::size_t gap = std::max<std::size_t>(std::min(wanted, cells / options::ripple_gaps), 1);
            for (std::size_t j = 3 * gap; j + 3 * gap <= cells; ++j) {
                const double cubic = (9 * (v[j - gap] + v[j + gap]) - v[j - 3 * gap] - v[j + 3 * gap]) / 16;
                const double shifted =
                    (2 * j > cells ? upper_slope : lower_slope) * options::jump_slack * static_cast<double>(j);
                above[j] = std::max(above[j], std::abs(v[j] - cubic) - shifted);
            }
        }
    }
    // The ripple is sized near the top of the zone, and its decay comes from half as far up.
    const auto from = static_cast<std::size_t>(static_cast<double>(cells) * options::ripple_from / 2);
    const double earlier = *std::max_element(&above[from], &above[cells / 2]);
    for (std::size_t j = cells; j-- > 0;) {
        above[j] = std::max(above[j], above[j + 1]);
    }
    size = edge < surface.budget()
               ? above[static_cast<std::size_t>(static_cast<double>(cells) * (jumps == Jumps::Counted
                                                                                  ? options::counted_ripple_from
                                                                                  : options::ripple_from))]
               : 0;
    decay = earlier > size ? size / earlier : 1;
}

double Ripple::measured_above(double budget) const {
    return above.empty() ? 0
                         : above[static_cast<std::size_t>(std::min(budget / edge, options::ripple_from) *
                                                          static_cast<double>(above.size() - 1))];
}

double Ripple::at(double budget) const {
    return size > 0 && budget > edge ? size * std::pow(decay, std::log2(budget / edge)) : size;
}

} // namespace bidopt
