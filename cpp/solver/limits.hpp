// What one solve may use.
#pragma once

#include <cstddef>
#include <stdexcept>

namespace bidopt {

// Reaches Python as bidopt.LimitError.
struct LimitExceeded : std::runtime_error {
    using std::runtime_error::runtime_error;
};

constexpr std::size_t most_cells = 400'000;       // on the default method's budget axis
constexpr std::size_t most_taps = 40'000'000;     // in the bid ladders, at 16 bytes each
constexpr std::size_t most_controls = 60'000'000; // in the default method's surface or Jacobian, at 8 bytes each

} // namespace bidopt
