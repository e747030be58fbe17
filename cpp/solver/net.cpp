#include "solver/net.hpp"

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

void order_nodes(Trajectory &path, std::size_t nodes, const std::function<double(double)> &ceiling) {
    double roof_before = 0;
    for (std::size_t step = 1; step < path.times.size(); ++step) {
        double *first = &path.controls[3 * (step - 1) * nodes];
        double *second = first + nodes;
        double *third = second + nodes;
        double *last = third + nodes;
        const double roof = std::max(ceiling(path.times[step]), roof_before);
        const double third_of_rise = (roof - roof_before) / 3;
        for (std::size_t j = 1; j < nodes; ++j) {
            last[j] = std::min(std::max({last[j], first[j], last[j - 1]}), roof);
            order(first[j], second[j], third[j], last[j]);
            second[j] = std::min(std::max(second[j], second[j - 1]), roof_before + third_of_rise);
            third[j] = std::min(std::max(third[j], third[j - 1]), roof - third_of_rise);
        }
        roof_before = roof;
    }
}

void fill_row(const SurfaceData &net, const Interpolant &interpolant, const double *v, double *row) {
    const Axis &axis = interpolant.axis();
    const std::size_t count = axis.intervals();
    for (std::size_t i = 0; i < axis.uniform; ++i) {
        *row++ = v[i];
        if (net.cells == Cells::Jumps) {
            *row++ = limit_below(v, i, axis.uniform);
        }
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
    std::fill(row, row + (net.columns() - net.column(count)), v[count]);
}

} // namespace

SurfaceData make_net(const Layout &layout, Trajectory path, double budget,
                     const std::function<double(double)> &ceiling) {
    const Axis &axis = layout.axis();
    const std::size_t nodes = axis.nodes.size();
    order_nodes(path, nodes, ceiling);
    SurfaceData net;
    net.budget = budget;
    net.horizon = path.times.back();
    net.axis = axis;
    if (axis.nodes.back() < budget) {
        net.axis.nodes.push_back(std::max(budget, 1.01 * axis.nodes.back()));
    }
    net.cells = layout.cells();
    net.times = std::move(path.times);
    net.degree = 3;
    const std::size_t columns = net.columns();
    net.values.resize(net.rows() * columns);
    const Interpolant interpolant(axis, layout.zoned());
    for (std::size_t r = 1; r < net.rows(); ++r) {
        double *row = &net.values[r * columns];
        fill_row(net, interpolant, &path.controls[r * nodes], row);
        const double *earlier = row - columns;
        for (std::size_t c = 0; c < columns; ++c) {
            row[c] = std::max(row[c], earlier[c]);
        }
    }
    return net;
}

} // namespace bidopt
