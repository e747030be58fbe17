// The value function V(budget, time left), as a policy stores it.
#pragma once

#include "search/axis.hpp"

#include <array>
#include <cstdint>
#include <vector>

namespace bidopt {

inline void prefetch([[maybe_unused]] const void *address) {
#if defined(__GNUC__)
    __builtin_prefetch(address);
    __asm__ volatile(""); // or GCC drops a function that only prefetches, as having no effect
#endif
}

// How V runs between the equally spaced nodes at the start of the axis.
enum class Cells : std::uint8_t {
    Linear, // straight from node to node (Fig. 1)
    Steps,  // level, because every price is a whole number of cells
    Jumps,  // straight to a stored limit, then a jump at the node
    Gaps,   // like Steps, where any money at all wins free clicks: each odd node stands for the gap between even ones
};

// V is a Bezier patch on each cell. Control values that rise along both axes make V rise along both, exactly.
struct SurfaceData {
    double budget = 0;
    double horizon = 0;
    Axis axis;
    Cells cells = Cells::Linear;
    std::vector<double> times;  // ends of the time steps, from 0, on the surface's clock
    std::size_t degree = 1;     // in time: 1 or 3
    std::vector<double> clock;  // the surface's time at equally spaced times left; empty when they are the same
    std::vector<double> values; // rows() by columns() control values

    [[nodiscard]] bool level() const { return cells == Cells::Steps || cells == Cells::Gaps; }
    [[nodiscard]] std::size_t rows() const { return degree * (times.size() - 1) + 1; }
    [[nodiscard]] std::size_t columns() const { return column(axis.intervals()) + 1; }
    [[nodiscard]] std::size_t column(std::size_t node) const {
        const std::size_t equal = std::min(node, axis.uniform);
        return (cells == Cells::Jumps ? 2 : 1) * equal + 3 * (node - equal);
    }
};

// For each interval, the node above which V is smooth and concave as far as that interval, given the slope of each
// interval from `first` on, and V's mean slope over the whole axis. Slight convexity is let through.
void mark_rough(const double *slopes, std::size_t first, std::size_t count, double mean_slope, std::uint32_t *rough);

class Surface {
  public:
    // V at one time. A Slice, as search/cost.hpp describes.
    class Cut {
      public:
        [[nodiscard]] const Axis &axis() const { return data_->axis; }
        [[nodiscard]] Piece piece(std::size_t interval) const;
        [[nodiscard]] double rough_until(std::size_t interval) const;
        [[nodiscard]] double value(double budget) const {
            return value(budget, axis().find(budget, axis().intervals() - 1));
        }
        [[nodiscard]] double value(double budget, std::size_t interval) const; // the interval that holds the budget
        void prefetch_piece(std::size_t interval) const;

      private:
        friend class Surface;
        [[nodiscard]] double control(std::size_t column) const;

        const SurfaceData *data_;
        const double *row_;
        const std::uint32_t *rough_;
        std::size_t stride_;
        std::array<double, 3> weights_; // of each later control row, against the first
    };

    // Throws std::invalid_argument unless the data describe a finite surface, as those from a damaged file may not.
    Surface(SurfaceData data, double cost_weight);

    [[nodiscard]] const SurfaceData &data() const { return data_; }
    [[nodiscard]] double budget() const { return data_.budget; }
    [[nodiscard]] double horizon() const { return data_.horizon; }

    [[nodiscard]] Cut cut(double time_left) const { return cut_at(on_clock(time_left)); }
    [[nodiscard]] Cut cut_at(double surface_time) const;
    [[nodiscard]] Cut cut_at(double surface_time, std::size_t step) const; // the step that holds that time
    [[nodiscard]] double on_clock(double time_left) const;

    // The part of a budget that can be spent: on a lattice of prices, a remainder is worth nothing.
    [[nodiscard]] double spendable(double budget) const;

    [[nodiscard]] double value(double budget, double time_left) const;
    [[nodiscard]] double value(const Cut &cut, double budget) const { return cut.value(spendable(budget)); }
    [[nodiscard]] double shadow_price(double budget, double time_left) const;

  private:
    void check() const;
    void find_rough(double cost_weight);

    SurfaceData data_;
    std::size_t columns_ = 0;
    std::vector<std::uint32_t> rough_; // mark_rough for each time step, over the intervals that grow
};

inline Surface::Cut Surface::cut_at(double surface_time, std::size_t step) const {
    const std::vector<double> &times = data_.times;
    const double u = std::clamp((surface_time - times[step]) / (times[step + 1] - times[step]), 0.0, 1.0);
    Cut cut;
    cut.data_ = &data_;
    cut.row_ = &data_.values[step * data_.degree * columns_];
    cut.rough_ = rough_.data() + step * (data_.axis.intervals() - data_.axis.uniform);
    cut.stride_ = columns_;
    cut.weights_ = {data_.degree == 1 ? u : 3 * u * (1 - u) * (1 - u), 3 * u * u * (1 - u), u * u * u};
    return cut;
}

inline double Surface::Cut::control(std::size_t column) const {
    const double *v = row_ + column;
    if (data_->degree == 1) {
        return v[0] + weights_[0] * (v[stride_] - v[0]);
    }
    return v[0] + (weights_[0] * (v[stride_] - v[0]) + weights_[1] * (v[2 * stride_] - v[0]) +
                   weights_[2] * (v[3 * stride_] - v[0]));
}

inline Piece Surface::Cut::piece(std::size_t interval) const {
    const std::size_t column = data_->column(interval);
    const double left = control(column);
    const double inverse = 1 / data_->axis.width(interval);
    if (interval < data_->axis.uniform) {
        const double top = data_->level() ? left : control(column + 1);
        return {top, (top - left) * inverse, 0, 0};
    }
    const double second = control(column + 1);
    const double third = control(column + 2);
    const double top = control(column + 3);
    const double d1 = top - third;
    const double d2 = third - second;
    const double d3 = second - left;
    return {top, 3 * d1 * inverse, 3 * (d2 - d1) * inverse * inverse, (d1 - 2 * d2 + d3) * inverse * inverse * inverse};
}

inline void Surface::Cut::prefetch_piece(std::size_t interval) const {
    const double *left = row_ + data_->column(interval);
    const double *right = row_ + data_->column(interval + 1);
    for (std::size_t row = 0; row <= data_->degree; ++row) {
        prefetch(left + row * stride_);
        prefetch(right + row * stride_);
    }
    if (interval >= data_->axis.uniform) {
        prefetch(rough_ + (interval - data_->axis.uniform));
    }
}

inline double Surface::Cut::rough_until(std::size_t interval) const {
    const Axis &axis = data_->axis;
    return axis.nodes[interval < axis.uniform ? interval + 1 : rough_[interval - axis.uniform]];
}

} // namespace bidopt
