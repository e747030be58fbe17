#include "solver/march/storage.hpp"

#include "solver/grid/interpolant.hpp"

#include <algorithm>
#include <utility>

namespace bidopt {
namespace {

// Puts the two inner control values of a cubic in order between its ends.
void order(double first, double &second, double &third, double last) {
    second = std::min(std::max(second, first), last);
    third = std::min(std::max(third, first), last);
    if (second > third) {
        second = third = (second + third) / 2;
    }
}

// Returns the most that a value at the end of a step was moved.
double order_nodes(Trajectory &path, std::size_t nodes, const std::function<double(double)> &ceiling) {
    double roof_before = 0;
    double moved = 0;
    for (std::size_t step = 1; step < path.times.size(); ++step) {
        double *first = &path.controls[3 * (step - 1) * nodes];
        double *second = first + nodes;
        double *third = second + nodes;
        double *last = third + nodes;
        const double roof = std::max(ceiling(path.times[step]), roof_before);
        const double third_of_rise = (roof - roof_before) / 3;
        for (std::size_t j = 1; j < nodes; ++j) {
            const double ordered = std::min(std::max({last[j], first[j], last[j - 1]}), roof);
            moved = std::max(moved, std::abs(ordered - last[j]));
            last[j] = ordered;
            order(first[j], second[j], third[j], last[j]);
            second[j] = std::min(std::max(second[j], second[j - 1]), roof_before + third_of_rise);
            third[j] = std::min(std::max(third[j], third[j - 1]), roof - third_of_rise);
        }
        roof_before = roof;
    }
    return moved;
}

// `marched` is V at the nodes, or with `two_sides` at Tabled's budgets. It is overwritten.
void fill_row(const SurfaceData &data, const Interpolant &interpolant, bool two_sides, double *marched, double *row) {
    const Axis &axis = interpolant.axis();
    const std::size_t count = axis.intervals();
    double *v = marched + (two_sides ? axis.uniform : 0);
    for (std::size_t i = 0; i < axis.uniform; ++i) {
        *row++ = marched[two_sides ? 2 * i : i];
        if (data.cells == Cells::Jumps) {
            *row++ = two_sides ? marched[2 * i + 1] : limit_below(v, i, axis.uniform);
        }
    }
    for (std::size_t i = axis.uniform; two_sides && i-- > 0;) {
        v[i] = marched[2 * i];
    }
    double slope = interpolant.slope(v, axis.uniform);
    for (std::size_t i = axis.uniform; i < count; ++i, row += 3) {
        const double slope_after = interpolant.slope(v, i + 1);
        const double third_of_width = axis.width(i) * (1.0 / 3);
        row[0] = v[i];
        row[1] = v[i] + slope * third_of_width;
        row[2] = v[i + 1] - slope_after * third_of_width;
        order(v[i], row[1], row[2], v[i + 1]);
        slope = slope_after;
    }
    std::fill(row, row + (data.columns() - data.column(count)), v[count]);
}

} // namespace

Stored store(const Layout &layout, Trajectory path, double budget, const std::function<double(double)> &ceiling) {
    const Axis &axis = layout.axis();
    const std::size_t nodes = path.controls.size() / (3 * path.times.size() - 2);
    const double moved = order_nodes(path, nodes, ceiling);
    SurfaceData data;
    data.budget = budget;
    data.horizon = path.times.back();
    data.axis = axis;
    if (axis.nodes.back() < budget) {
        data.axis.nodes.push_back(std::max(budget, options::least_last_cell * axis.nodes.back()));
    }
    data.cells = layout.cells();
    data.times = std::move(path.times);
    data.degree = 3;
    const std::size_t columns = data.columns();
    data.values.resize(data.rows() * columns);
    const Interpolant interpolant(axis, layout.zoned());
    for (std::size_t r = 1; r < data.rows(); ++r) {
        double *row = &data.values[r * columns];
        fill_row(data, interpolant, nodes > axis.nodes.size(), &path.controls[r * nodes], row);
        const double *earlier = row - columns;
        for (std::size_t c = 0; c < columns; ++c) {
            row[c] = std::max(row[c], earlier[c]);
        }
    }
    return {std::move(data), moved};
}

} // namespace bidopt
