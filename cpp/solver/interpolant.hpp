// V between the nodes during a march, and how it depends on V at the nodes.
#pragma once

#include "model/quadrature.hpp"
#include "search/axis.hpp"

#include <cstdint>
#include <vector>

namespace bidopt {

// Straight lines on the equal cells. On the others, the cubic through four nodes, with its end slopes limited so that
// it cannot overshoot. A Slice, as search/cost.hpp describes.
class Interpolant {
  public:
    explicit Interpolant(const Axis &axis);

    void fit(const double *values, double cost_weight);

    [[nodiscard]] const Axis &axis() const { return axis_; }
    [[nodiscard]] const Piece &piece(std::size_t interval) const { return pieces_[interval]; }
    [[nodiscard]] double rough_until(std::size_t interval) const { return axis_.nodes[rough_[interval]]; }

    // The slopes of an interval's cubic at its two ends, before limiting.
    struct Ends {
        double left, right;
    };
    [[nodiscard]] Ends ends(const double *values, std::size_t interval) const;

    // The lowest node that an interval's piece depends on.
    [[nodiscard]] std::size_t lowest_node(std::size_t interval) const {
        return interval < axis_.uniform ? interval : stencils_[interval - axis_.uniform].before;
    }

    // Adds the derivative, in each node's value, of the sum of weight * V over points in one interval, given the
    // moments of their depths. Node n's entry is origin[-n].
    void spread(std::size_t interval, const Moments &depths, double *origin) const;

  private:
    struct Mix { // of the secants before, on and after an interval
        double before, own, after;
    };
    struct Stencil {
        std::size_t before;                // the node used to the left; the interval's own if there is none
        double per_before, per_own, per_after; // inverse widths; 0 for a missing neighbour
        Mix left, right;
    };
    struct Limited {
        Mix left, right;
    };

    const Axis &axis_;
    std::vector<Stencil> stencils_;
    std::vector<Limited> limited_;
    std::vector<Piece> pieces_;
    std::vector<double> slopes_;
    std::vector<std::uint32_t> rough_;
};

} // namespace bidopt
