// Counts a solve's work, and stops it at a limit.
//
// Work is in rough nanoseconds of one core. It is counted and not timed, so that every choice that depends on it is the
// same on a slow or a busy machine.
#pragma once

#include "options.hpp"

#include <cmath>
#include <stdexcept>

namespace bidopt {

// A solve needs more memory or work than it may have. It reaches Python as bidopt.LimitError.
struct LimitExceeded : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class Work {
  public:
    [[nodiscard]] double done() const { return done_; }
    [[nodiscard]] int passes() const { return passes_; }

    void count_pass() { ++passes_; }

    // From now on, `add` throws LimitExceeded once the total is over `total`.
    void stop_at(double total) { limit_ = total; }

    void add(double amount) {
        done_ += amount;
        if (done_ > limit_) {
            throw LimitExceeded("this tol needs more work than one solve may take");
        }
    }

  private:
    int passes_ = 0;
    double done_ = 0;
    double limit_ = HUGE_VAL;
};

} // namespace bidopt
