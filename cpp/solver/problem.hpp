// What is known of a solve before its first pass: rough sizes, bounds on V, and what was promised.
#pragma once

#include "bounds/frontier.hpp"
#include "solver/promise.hpp"
#include "solver/solve.hpp"
#include "solver/work.hpp"

#include <vector>

namespace bidopt {

struct Problem {
    Problem(const Market &keywords, const SolveRequest &request, Work &work, Team &team);

    // Whether any click is worth its price and within the budget. If not, only the fields up to `value` are set.
    [[nodiscard]] bool worth_solving() const { return value > options::least_amount; }

    // About the most that V jumps where a budget first affords some keyword's lowest bid.
    [[nodiscard]] double largest_jump() const;

    // Whether one click takes enough of the budget for V's shape near a budget of 0 to matter.
    [[nodiscard]] bool few_clicks() const { return promise.budget < options::few_clicks * promise.price; }

    // Whether a tenth of the budget is so few prices that it often holds a bid down.
    [[nodiscard]] bool often_capped() const { return promise.tenth() < options::capped_prices * promise.price; }

    // Whether V can bend by an allowed error within one tick.
    [[nodiscard]] bool coarse_tick() const { return market.ticks().step() > options::coarse_tick * promise.price; }

    // The tol that the first pass is laid out for.
    [[nodiscard]] double start_tol() const;

    // V can be no more than this with `time` left on the surface's clock.
    [[nodiscard]] double ceiling(double time) const;

    // The keywords, or a sample of many, for rough figures.
    [[nodiscard]] const Market &sketched() const { return drawn ? *drawn : market; }

    const Market &market;
    std::optional<Market> drawn;
    Response free; // the best bids with no budget
    Promise promise;
    double dearest;       // the highest of those bids
    double value;         // about V(budget, horizon)
    bool formulas = true; // whether every curve has a formula
    bool corners = false; // whether V has corners, from those of the curves or, by default, from coarse ticks
    double low_price = 0; // of a typical click, with a tenth of the budget
    double top = 0;       // V is level above this budget, or it is the budget solved for
    Frontier frontier;
    std::vector<double> importance;   // of each keyword, if there are enough to be worth drawing from
    std::vector<double> free_profits; // a day, in each slice of the surface's clock
};

} // namespace bidopt
