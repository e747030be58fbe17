// Chooses each pass's budget grid, time steps and keywords from the passes before it, and decides when to stop.
#pragma once

#include "solver/bids/stand_ins.hpp"
#include "solver/estimate.hpp"

#include <optional>

namespace bidopt {

class Refinement {
  public:
    Refinement(const Problem &problem, const SolveRequest &request, Work &work, Team &team);

    // Makes a pass as now planned. Throws LimitExceeded.
    Pass solve();

    // Measures the last pass against the one before it.
    const Estimate &estimate(const Pass &coarse, const Pass &fine);

    // Plans a finer pass, most where the last estimate missed. Throws LimitExceeded.
    void refine();

    // How the solve ends if it stops at the last estimate.
    [[nodiscard]] Status status() const;

    // Whether another pass is needed, would help, and is within the solver's own limit on work.
    [[nodiscard]] bool worth_refining() const;

  private:
    [[nodiscard]] double allowed() const { return problem_.promise.tol * value_; }
    [[nodiscard]] bool jumps() const { return layout_.lattice().first > 0; }
    [[nodiscard]] std::size_t keywords_for_stand_ins() const;
    [[nodiscard]] bool samples() const;
    [[nodiscard]] std::size_t sample_size() const;
    [[nodiscard]] Pass choose_keywords();
    [[nodiscard]] bool blurs_promised_values() const;
    [[nodiscard]] double finer_bids() const;
    [[nodiscard]] bool smooth() const;
    [[nodiscard]] bool tabled() const;
    [[nodiscard]] Method method() const;
    [[nodiscard]] double step_tolerance() const;
    [[nodiscard]] double modest_work() const;
    [[nodiscard]] bool grid_misses() const;

    const Problem &problem_;
    const SolveRequest &request_;
    Work &work_;
    Team &team_;
    bool pooled_;
    Layout layout_;
    std::optional<StandIns> stand_ins_;
    double value_;           // the best estimate so far of V(budget, horizon)
    int passes_ = 0;         // that have been made
    int level_ = 0;          // how many times the time steps and the bid search have been tightened
    int stalls_ = 0;         // passes in a row that gained nothing
    bool loosened_ = false;  // whether the time steps have once been lengthened again
    bool switching_ = false; // whether passes have shown signs of it; see Stepping
    bool kept_ = false;
    double last_work_ = 0;     // of the last pass
    double most_work_ = 0;     // for one pass
    double misfit_ = 0;        // of the last pass's stand-ins
    Ripples missed_, ripples_; // of the pass before the last, and of the last
    std::optional<Difference> difference_;
    Estimate estimate_;
};

} // namespace bidopt
