#include "solver/grid/interpolant.hpp"

#include "options.hpp"
#include "policy/surface.hpp"

#include <cmath>

namespace bidopt {

Interpolant::Interpolant(const Axis &axis, std::size_t zoned)
    : axis_(axis), stride_(axis.intervals() + 2 * std::size_t{lane_group}), fields_(6 * stride_),
      per_width_(axis.intervals()), secants_(axis.intervals()), rough_(axis.intervals()) {
    std::fill_n(fields_.begin(), stride_, -HUGE_VAL); // no price lands left of the first interval, or of the padding
    for (std::size_t i = 0; i < axis.intervals(); ++i) {
        fields_[lane_group + i] = i > 0 ? axis.nodes[i] : -HUGE_VAL;
        fields_[stride_ + lane_group + i] = axis.nodes[i + 1];
        per_width_[i] = 1 / axis.width(i);
    }
    for (std::size_t node = axis.uniform; node < axis.nodes.size(); ++node) {
        stencils_.push_back(stencil_at(node, zoned));
    }
    for (std::size_t i = stencils_.size() - 1; i-- > 0;) {
        stencils_[i].lowest = std::min(stencils_[i].lowest, stencils_[i + 1].lowest);
    }
}

Interpolant::Stencil Interpolant::stencil_at(std::size_t node, std::size_t zoned) const {
    const std::vector<double> &x = axis_.nodes;
    const std::size_t edge = node < zoned ? axis_.uniform : zoned;
    const std::size_t top = axis_.intervals();
    Stencil stencil{};
    stencil.nodes.fill(static_cast<std::uint32_t>(node));
    // Among the equal cells, take nodes as far apart as those above, or one small cell's jump would set the slope.
    double gap = 0;
    if (edge > 0 && edge < top) {
        gap = std::min(options::stencil_gap * axis_.width(edge), x[edge] / 4);
    }
    // The top node has none above, and a quartic that leans only one way would be unstable there.
    const std::size_t wanted = node < top ? 3 : 2;
    std::size_t lowest = node;
    for (std::size_t n = 0; n < wanted && lowest > 0; ++n) {
        const double spaced = lowest > edge ? x[lowest] : x[lowest] - gap;
        --lowest;
        while (lowest > 0 && x[lowest - 1] >= spaced) {
            --lowest;
        }
        stencil.nodes[2 - n] = static_cast<std::uint32_t>(lowest);
    }
    stencil.nodes[3] = static_cast<std::uint32_t>(std::min(node + 1, top));
    if (node == 0 && top >= 2) { // its value is fixed, so it may look further up
        stencil.nodes[2] = 2;
    }
    stencil.lowest = static_cast<std::uint32_t>(lowest);

    // The shift keeps the logarithm finite at 0, and nearly straight across the first few cells.
    const double shift = options::straight_cells * std::max(x[1], gap);
    std::array<double, 4> u{};
    for (std::size_t n = 0; n < u.size(); ++n) {
        u[n] = std::log1p((x[stencil.nodes[n]] - x[node]) / (x[node] + shift));
    }
    for (std::size_t n = 0; n < u.size(); ++n) { // the derivative at u = 0 of Lagrange's polynomial for node n
        double weight = u[n] != 0 ? 1 / (u[n] * (x[node] + shift)) : 0;
        for (std::size_t other = 0; other < u.size(); ++other) {
            weight *= other != n && u[other] != 0 ? u[other] / (u[other] - u[n]) : 1;
        }
        stencil.weights[n] = weight;
    }
    return stencil;
}

void Interpolant::fit(const double *values, double cost_weight, double slight) {
    const std::size_t count = axis_.intervals();
    const std::size_t equal = axis_.uniform;
    double *top = &fields_[2 * stride_ + lane_group];
    double *c1 = top + stride_;
    double *c2 = c1 + stride_;
    double *c3 = c2 + stride_;
    for (std::size_t i = 0; i < count; ++i) {
        top[i] = values[i + 1];
        c1[i] = secants_[i] = (values[i + 1] - values[i]) * per_width_[i];
    }
    double free = slope(values, equal);
    for (std::size_t i = equal; i < count; ++i) {
        // A cubic keeps rising if its end slopes are between 0 and three times its secant.
        const double most = 3 * secants_[i];
        const auto limited = [&](double end) { return std::clamp(end, std::min(most, 0.0), std::max(most, 0.0)); };
        const double left = limited(free);
        free = slope(values, i + 1);
        const double right = limited(free);
        c1[i] = right;
        c2[i] = (most - 2 * right - left) * per_width_[i];
        c3[i] = (right + left - 2 * secants_[i]) * per_width_[i] * per_width_[i];
    }
    // Equal cells at the start of a graded axis are there because V jumps. Alone, they are Fig. 1's grid.
    const std::size_t first = equal < count ? equal : 0;
    for (std::size_t i = first; i < count; ++i) {
        secants_[i] += cost_weight;
    }
    mark_rough(&secants_[first], first, count - first, values[count] / axis_.nodes.back(), &rough_[first]);
    for (std::size_t i = 0; i < count && equal == 0 && values[rough_[i]] <= slight; ++i) {
        rough_[i] = 0;
    }
}

void Interpolant::lend(Strip &strip, std::size_t first) const {
    strip.left = &fields_[lane_group + first - 1];
    strip.right = strip.left + stride_;
    strip.top = strip.right + stride_;
    strip.c1 = strip.top + stride_;
    strip.c2 = strip.c1 + stride_;
    strip.c3 = strip.c2 + stride_;
}

void Interpolant::spread_slope(std::size_t node, double weight, double *origin) const {
    if (weight == 0) {
        return;
    }
    const Stencil &stencil = stencils_[node - axis_.uniform];
    double own = 0;
    for (std::size_t n = 0; n < stencil.nodes.size(); ++n) {
        *(origin - stencil.nodes[n]) += weight * stencil.weights[n];
        own += stencil.weights[n];
    }
    *(origin - node) -= weight * own;
}

double Interpolant::spread(std::size_t interval, const Moments &depths, double carried, double *origin) const {
    const double per_width = per_width_[interval];
    const bool straight = interval < axis_.uniform;
    const double square = depths[2] * per_width;
    const double cube = depths[3] * per_width * per_width;
    const double lower = (straight ? depths[1] : 3 * square - 2 * cube) * per_width;
    *(origin - interval) += lower;
    *(origin - interval - 1) += depths[0] - lower;
    spread_slope(interval + 1, straight ? carried : carried - (depths[1] - 2 * square + cube), origin);
    return straight ? 0 : square - cube;
}

} // namespace bidopt
