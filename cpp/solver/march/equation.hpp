// What a march needs of the paper's equation 34 on a budget grid. The classes in bids/ provide it.
#pragma once

#include <cstddef>
#include <vector>

namespace bidopt {

class Equation {
  public:
    Equation() = default;
    Equation(const Equation &) = delete;
    Equation &operator=(const Equation &) = delete;
    virtual ~Equation() = default;

    // The budgets at which V is marched, in rising order. The vectors below have an entry for each.
    [[nodiscard]] virtual const std::vector<double> &budgets() const = 0;

    // Moves to a traffic slice. Only keywords' own profiles need one: a shared profile is a change of clock.
    virtual void use_slice(std::size_t slice) = 0;

    // Finds the best bids for V at every node, and sets dV/dT, with an error of up to about `tolerance`. By the
    // envelope theorem, holding those bids fixed gives the Jacobian J of dV/dT, which is kept for `solve`. If V is
    // `close` to what it was at the last call, the last J may be kept instead.
    virtual void evaluate(const std::vector<double> &values, double tolerance, bool close,
                          std::vector<double> &growth) = 0;

    // Replaces x with the solution y of (I - step J) y = x.
    virtual void solve(double step, std::vector<double> &x) = 0;

    // The work done so far, in the unit of work.hpp.
    [[nodiscard]] virtual double work() const = 0;
};

} // namespace bidopt
