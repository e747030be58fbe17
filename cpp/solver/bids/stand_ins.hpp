// A few keywords that stand in for all of them, which takes their number out of the march.
//
// dV/dT is a sum over keywords, and each keyword's term changes smoothly with the cost of money. So a few keywords,
// with their traffic scaled, can give the same sum as thousands. Every keyword is searched once at a few dozen probes,
// which are states that the solve will meet. Non-negative least squares then picks the stand-ins and their scales to
// match the sum at every probe. There are over twice as many probes as stand-ins, so the misfit that is left estimates
// the error.
//
// In a day's last clicks keywords differ in too many ways for that. Where those clicks matter, a larger sample is
// drawn, and the same fit only adjusts its scales.
#pragma once

#include "bounds/fluid.hpp"
#include "policy/surface.hpp"
#include "solver/bids/nonnegative.hpp"
#include "solver/problem.hpp"
#include "solver/work.hpp"

#include <optional>
#include <vector>

namespace bidopt {

// About `count` keywords, each drawn in proportion to its weight, with their traffic scaled to stand for the rest.
Market draw_keywords(const Market &market, const std::vector<double> &weights, std::size_t count);

class StandIns {
  public:
    struct Choice {
        Market market;
        double misfit; // the error in V that standing in is likely to cause, at a typical state that matters
        double worst;  // and at the worst of all states
    };

    // The first probes come from the problem's frontier. Without `on_ticks` the stand-ins bid between ticks, which is
    // quicker, and their scales make up for what rounding loses.
    StandIns(const Problem &problem, bool on_ticks, Work &work, Team &team);

    // Adds probes from an early pass, and takes all later ones from it too.
    void learn_from(std::shared_ptr<const Surface> surface);

    // Stand-ins whose misfit is at most `enough`, or as near as the limits allow. None if searching every keyword would
    // do better for little more work.
    std::optional<Choice> choose(double enough);

    // Up to about `count` keywords, drawn by their importance, with their scales adjusted as little as matches the
    // probes. None if there are no more than that.
    std::optional<Choice> sample(std::size_t count);

  private:
    struct Probe {
        Pricing pricing;
        double duration; // how long an error in dV/dT here goes on adding up
        double weight;   // the promise's
    };

    [[nodiscard]] Probe probe(std::size_t index) const;
    [[nodiscard]] Probe probe_on_a_day(std::size_t index) const;
    [[nodiscard]] double price_at(double pace) const;
    [[nodiscard]] Pricing pricing_at(double budget, double time, std::size_t index) const;
    [[nodiscard]] std::vector<Pricing> pricings(std::size_t first_probe) const;
    void add_probes(std::size_t count);
    void add_totals(std::size_t first_probe);
    std::vector<double> draw_candidates(std::size_t count);
    [[nodiscard]] Choice fit(const std::vector<Prior> &priors, double enough, std::size_t most);

    const Problem &problem_;
    const Market &market_;
    bool on_ticks_;
    std::shared_ptr<const Surface> surface_;
    Work &work_;
    Team &team_;
    std::size_t slices_;           // each has its own stand-ins, if keywords have their own profiles
    std::size_t first_probes_ = 0; // these come from the frontier
    std::vector<Probe> probes_;
    std::vector<double> totals_;           // dV/dT by [probe][slice]
    std::vector<double> importance_;       // each keyword's largest part in any of those totals
    std::vector<std::size_t> candidates_;  // the keywords that may be chosen
    std::vector<double> candidate_growth_; // what each adds to dV/dT at average traffic, by [probe][candidate]
};

} // namespace bidopt
