// A cubic with no constant term, which is what a price takes from V within one interval of the budget grid. The bid
// searches evaluate it on single numbers, and the kernels on vectors.
#pragma once

#include "kernels/math.hpp"

namespace bidopt {

template <class Number>
struct Derivatives {
    Number value, first, second;
};

// x (c1 + x (c2 + x c3)), by Horner's rule. Callers that use only the value pay for nothing else.
template <class Number>
BIDOPT_INLINE Derivatives<Number> cubic_at(const Number &c1, const Number &c2, const Number &c3, const Number &x) {
    const Number cube = c3 * x;
    const Number square = c2 + cube;
    const Number line = c1 + x * square;
    const Number half_second = square + cube + cube;
    return {x * line, line + x * (square + cube), half_second + half_second};
}

} // namespace bidopt
