// Lets a strip of nodes go on with the bids that it last found while the cost of their clicks changes little.
//
// With the bids fixed, dV/dT is their revenue less that cost. If the cost has since grown by a share d, new bids would
// win back about response * d^2 / 2, and adding that leaves an error of order d^3. Each new search shows what the error
// really was, and sets how far the cost may drift next time. This holds only where each bid has a single peak.
#pragma once

#include "kernels/kernels.hpp"
#include "options.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace bidopt {

class Reuse {
  public:
    using Lanes = std::array<double, lane_group>;

    void forget() { known_ = false; }
    [[nodiscard]] bool known() const { return known_; }

    // Sets dV/dT, and the factor on each node's row of J, from the present costs of the kept clicks. Returns whether
    // that is good to about `tolerance`.
    bool predict(const Lanes &costs, double tolerance, Lanes &growth, Lanes &scales) {
        Lanes errors;
        for (std::size_t i = 0; i < costs.size(); ++i) {
            const double change = costs[i] - costs_[i];
            const double drift = change * per_cost_[i];
            const double size = std::abs(drift);
            // As if spend fell like a power of the cost, to third order.
            const double curl = drift * (1 + responses_[i] * per_cost_[i]) * (1.0 / 3);
            const double regained =
                responses_[i] * drift / (1 + std::min(std::max(curl, options::least_curl), options::most_curl));
            growth[i] = predicted_[i] = growth_[i] - change + 0.5 * regained * drift;
            scales[i] =
                std::min(std::max(1 - regained * per_cost_[i], options::least_row_scale), options::most_row_scale);
            errors[i] = std::abs(change) * size *
                        (size < options::most_drift ? size + options::least_drift : options::drift_penalty);
        }
        expected_error_ = *std::max_element(errors.begin(), errors.end());
        return caution_ * expected_error_ <= tolerance;
    }

    // After a search.
    void remember(const Lanes &costs, const double *growth, const double *responses, double tolerance) {
        double error = 0;
        for (std::size_t i = 0; i < costs.size(); ++i) {
            error = std::max(error, std::abs(growth[i] - predicted_[i]));
            growth_[i] = growth[i];
            responses_[i] = responses[i];
            per_cost_[i] = 1 / std::max({costs[i], options::least_cost_share * growth[i], options::least_cost});
        }
        if (known_ && std::max(error, caution_ * expected_error_) > options::telling_error * tolerance) {
            caution_ = std::max(std::clamp(error / std::max(expected_error_, options::least_amount),
                                           options::least_caution, options::most_caution),
                                options::caution_kept * caution_);
        }
        costs_ = costs;
        known_ = true;
    }

  private:
    Lanes costs_{}, per_cost_{}, growth_{}, predicted_{};
    Lanes responses_{}; // how fast the cost of the best clicks, at the old prices, falls as prices rise
    bool known_ = false;
    double caution_ = 1; // error as measured, over error as expected
    double expected_error_ = 0;
};

} // namespace bidopt
