#include "solver/interpolant.hpp"

#include "policy/surface.hpp"

#include <cmath>

namespace bidopt {

Interpolant::Interpolant(const Axis &axis)
    : axis_(axis), limited_(axis.intervals() - axis.uniform), pieces_(axis.intervals()), slopes_(axis.intervals()),
      rough_(axis.intervals()) {
    const std::vector<double> &x = axis.nodes;
    for (std::size_t i = axis.uniform; i < axis.intervals(); ++i) {
        const double own = axis.width(i);
        std::size_t before = i > 0 ? i - 1 : 0;
        if (i > 0 && i == axis.uniform) { // one small cell would carry its jump into the whole of this interval
            before = i - std::clamp<std::size_t>(static_cast<std::size_t>(std::min(own / x[1], 1e9)), 1, i);
        }
        const double left = x[i] - x[before];
        const double right = i + 1 < axis.intervals() ? axis.width(i + 1) : 0;
        // Each end slope is the secant, corrected by a blend of the second differences on the two sides.
        const auto blend = [&](double sign, double share_before) {
            if (left == 0 || right == 0) {
                share_before = left > 0 ? 1 : 0;
            }
            const double b = left > 0 ? -sign * own * share_before / (left + own) : 0;
            const double a = right > 0 ? sign * own * (1 - share_before) / (own + right) : 0;
            return Mix{b, 1 - a - b, a};
        };
        const double span = left + own + right;
        stencils_.push_back({before, left > 0 ? 1 / left : 0, 1 / own, right > 0 ? 1 / right : 0,
                             blend(-1, (own + right) / span), blend(1, right / span)});
    }
}

Interpolant::Ends Interpolant::ends(const double *values, std::size_t interval) const {
    const Stencil &s = stencils_[interval - axis_.uniform];
    const double *v = values + interval;
    const double before = (v[0] - values[s.before]) * s.per_before;
    const double own = (v[1] - v[0]) * s.per_own;
    const double after = s.per_after > 0 ? (v[2] - v[1]) * s.per_after : 0;
    const auto mixed = [&](const Mix &mix) { return mix.before * before + mix.own * own + mix.after * after; };
    return {mixed(s.left), mixed(s.right)};
}

void Interpolant::fit(const double *values, double cost_weight) {
    const std::size_t count = axis_.intervals();
    const std::size_t equal = axis_.uniform;
    const double per_cell = 1 / axis_.nodes[1];
    for (std::size_t i = 0; i < equal; ++i) {
        pieces_[i] = {values[i + 1], (values[i + 1] - values[i]) * per_cell, 0, 0};
        slopes_[i] = cost_weight + pieces_[i].c1;
    }
    for (std::size_t i = equal; i < count; ++i) {
        const Stencil &stencil = stencils_[i - equal];
        const double secant = (values[i + 1] - values[i]) * stencil.per_own;
        Ends slope = ends(values, i);
        Limited &mix = limited_[i - equal];
        mix = {stencil.left, stencil.right};
        const auto limit = [&](double &end, Mix &its_mix) {
            if (end * secant <= 0) {
                end = 0;
                its_mix = {0, 1, 0}; // not the true derivative, 0, which would stop V's changes from moving up the grid
            } else if (std::abs(end) > 3 * std::abs(secant)) {
                end = 3 * secant;
                its_mix = {0, 3, 0};
            }
        };
        limit(slope.left, mix.left);
        limit(slope.right, mix.right);
        pieces_[i] = {values[i + 1], slope.right, (3 * secant - 2 * slope.right - slope.left) * stencil.per_own,
                      (slope.right + slope.left - 2 * secant) * stencil.per_own * stencil.per_own};
        slopes_[i] = cost_weight + secant;
    }
    // Equal cells at the start of a graded axis are there because V jumps. Alone, they are Fig. 1's grid.
    const std::size_t first = equal < count ? equal : 0;
    mark_rough(&slopes_[first], first, count - first, 1e-4 * std::abs(values[count]) / axis_.nodes.back(),
               &rough_[first]);
}

void Interpolant::spread(std::size_t interval, const Moments &depths, double *origin) const {
    double *left = origin - interval;
    if (interval < axis_.uniform) {
        const double lower = depths[1] / axis_.nodes[1];
        left[0] += lower;
        left[-1] += depths[0] - lower;
        return;
    }
    const Stencil &s = stencils_[interval - axis_.uniform];
    const Limited &mix = limited_[interval - axis_.uniform];
    const double square = depths[2] * s.per_own;
    const double cube = depths[3] * s.per_own * s.per_own;
    const double on_right = depths[1] - 2 * square + cube;
    const double on_left = cube - square;
    const double before = (on_left * mix.left.before + on_right * mix.right.before) * s.per_before;
    const double own = (3 * square - 2 * cube + on_left * mix.left.own + on_right * mix.right.own) * s.per_own;
    const double after = (on_left * mix.left.after + on_right * mix.right.after) * s.per_after;
    *(origin - s.before) += before;
    left[0] += own - before;
    left[-1] += depths[0] - own + after;
    left[-2] -= after;
}

} // namespace bidopt
