// Steps on a nearly logarithmic scale. The exponent and the leading bits of a double number them with no logarithm.
#pragma once

#include "kernels/math.hpp"

#include <cmath>
#include <cstdint>

namespace bidopt {

class LogSteps {
  public:
    // Steps are equal within each doubling, and at most `spacing` of their size.
    explicit LogSteps(double spacing) : shift_(fraction_bits - static_cast<unsigned>(std::ceil(-std::log2(spacing)))) {}

    // The step that holds an amount, which must not be negative.
    [[nodiscard]] std::uint64_t step_of(double amount) const { return math::to_bits(amount) >> shift_; }
    [[nodiscard]] double start_of(std::uint64_t step) const { return math::from_bits(step << shift_); }

  private:
    static constexpr unsigned fraction_bits = 52;
    unsigned shift_;
};

} // namespace bidopt
