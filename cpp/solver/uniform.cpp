// The paper's Fig. 1: explicit Euler steps on equal budget cells, with straight lines between the nodes.
#include "bounds/traffic.hpp"
#include "search/search.hpp"
#include "solver/bids/ladders.hpp"
#include "solver/grid/difference.hpp"
#include "solver/grid/interpolant.hpp"
#include "solver/solve.hpp"

#include <cmath>

namespace bidopt {
namespace {

class Figure {
  public:
    Figure(const Market &market, const Axis &axis, Team &team)
        : market_(market), axis_(axis), team_(team), interpolant_(axis, axis.uniform),
          ladders_(market, axis.nodes[1], market.ticks().any() ? axis.uniform : 0,
                   {Ladders::Between::Lines, market.ticks().step()}, team),
          amounts_(market.size()), outflows_((axis.uniform + batch_size - 1) / batch_size) {}

    // Step 1 of Fig. 1, between two shares of the horizon left. Returns the largest chance of leaving a node, which
    // must not exceed 1 if the step is to keep V in order.
    double step(const double *before, double *after, double from, double to, double horizon) {
        const auto share = [&](std::size_t k) {
            return traffic_left(market_.traffic(k), market_.slices(), to) -
                   traffic_left(market_.traffic(k), market_.slices(), from);
        };
        const double shared = share(0);
        for (std::size_t k = 0; k < market_.size(); ++k) {
            amounts_[k] = market_[k].rate * horizon * (market_.own_profiles() ? share(k) : shared);
        }
        const bool ticked = market_.ticks().any();
        if (ticked) {
            ladders_.load(before, true);
        } else {
            interpolant_.fit(before, market_.cost_weight(), 0);
        }
        const double each =
            (ticked ? options::scanned_block_work : options::searched_block_work) * static_cast<double>(market_.size());
        team_.run(outflows_.size(), each * static_cast<double>(outflows_.size()),
                  [&](std::size_t item, int /*worker*/) {
                      const std::size_t first = 1 + item * batch_size;
                      const std::size_t count = std::min<std::size_t>(batch_size, axis_.nodes.size() - first);
                      Block block{};
                      for (std::size_t k = 0; k < market_.size(); ++k) {
                          ticked ? scan(k, first, block) : search(k, first, count, block);
                      }
                      for (std::size_t i = 0; i < count; ++i) {
                          after[first + i] = before[first + i] + block.growth[i];
                      }
                      outflows_[item] = *std::max_element(block.outflow, block.outflow + count);
                  });
        return *std::max_element(outflows_.begin(), outflows_.end());
    }

  private:
    struct Block {
        double growth[batch_size];
        double outflow[batch_size];
    };

    void scan(std::size_t k, std::size_t first, Block &block) {
        double gain[batch_size];
        double rung[batch_size];
        ladders_.scan(k, first, gain, rung);
        double leaving = 0;
        for (std::size_t i = 0; i < batch_size; ++i) {
            if (rung[i] >= 0) {
                if (i == 0 || rung[i] != rung[i - 1]) {
                    const Rung &chosen = ladders_.rung(k, rung[i]);
                    const Tap &nearest = ladders_.taps(k, chosen)[0];
                    leaving = chosen.chance - (nearest.offset == 0 ? nearest.weight : 0);
                }
                block.growth[i] += amounts_[k] * gain[i];
                block.outflow[i] += amounts_[k] * leaving;
            }
        }
    }

    void search(std::size_t k, std::size_t first, std::size_t count, Block &block) const {
        const Keyword &keyword = market_[k];
        Query<Interpolant> queries[batch_size];
        for (std::size_t i = 0; i < count; ++i) {
            const double budget = axis_.nodes[first + i];
            const Cost<Interpolant> cost(interpolant_, budget, first + i - 1, market_.cost_weight());
            queries[i] = {
                cost, &keyword, amounts_[k] > 0 ? keyword.value : 0, budget * (1 + options::rounding_error), 0, 0,
                0,    0};
        }
        find_bids(market_, queries, static_cast<int>(count), options::figure_precision, true);
        for (std::size_t i = 0; i < count; ++i) {
            const Moments price = market_.price_moments(keyword, queries[i].bid, queries[i].chance);
            block.growth[i] += amounts_[k] * queries[i].gain;
            block.outflow[i] += amounts_[k] * std::min(price[0], price[1] / axis_.nodes[1]);
        }
    }

    const Market &market_;
    const Axis &axis_;
    Team &team_;
    Interpolant interpolant_;
    Ladders ladders_;
    std::vector<double> amounts_; // queries of each keyword in this step
    std::vector<double> outflows_;
};

// How far a row falls as the budget grows, or rises above the value with no budget.
double disorder(const double *row, std::size_t nodes, double ceiling) {
    double highest = 0;
    double fall = 0;
    double sum = 0;
    for (std::size_t j = 0; j < nodes; ++j) {
        highest = std::max(highest, row[j]);
        fall = std::max(fall, highest - row[j]);
        sum += row[j];
    }
    return std::isfinite(sum) ? std::max(fall, highest - ceiling) : HUGE_VAL;
}

} // namespace

UniformSolution solve_uniform(const Market &market, double budget, double horizon, std::size_t budget_cells,
                              std::size_t time_steps, double tol, Team &team) {
    if (!(budget > 0 && horizon > 0)) {
        return {solve(market, {budget, horizon}, team).surface};
    }
    // A budget only lowers bids, so clicks never come faster than they do with none.
    const SliceTotals free =
        slice_totals(market, respond(market, market.cost_weight(), budget * (1 + options::rounding_error), team));
    UniformSolution result;
    result.safe_steps = std::floor(horizon * *std::max_element(free.clicks.begin(), free.clicks.end())) + 1;

    SurfaceData data;
    data.budget = budget;
    data.horizon = horizon;
    data.axis.uniform = budget_cells;
    for (std::size_t j = 0; j <= budget_cells; ++j) {
        data.axis.nodes.push_back(static_cast<double>(j) * (budget / static_cast<double>(budget_cells)));
    }
    const std::size_t nodes = budget_cells + 1;
    Figure figure(market, data.axis, team);
    data.values.reserve(nodes * (time_steps + 1));
    data.values.resize(nodes);
    data.times = {0};
    const auto share = [&](std::size_t step) { return static_cast<double>(step) / static_cast<double>(time_steps); };
    for (std::size_t step = 1; step <= time_steps; ++step) {
        data.values.resize(nodes * (step + 1));
        double *row = &data.values[nodes * step];
        result.stable =
            figure.step(row - nodes, row, share(step - 1), share(step), horizon) <= 1 + options::rounding_error &&
            result.stable;
        data.times.push_back(horizon * share(step));
        const double ceiling = horizon * traffic_left(free.profit.data(), free.profit.size(), share(step));
        if (!result.stable && disorder(row, nodes, ceiling) > options::diverged_disorder * ceiling) {
            return result;
        }
        team.report(options::figure_progress * share(step));
    }
    auto surface = std::make_shared<Surface>(std::move(data), market.cost_weight());
    // The default method measures this one's error.
    tol = std::max(tol, options::check_share / static_cast<double>(time_steps));
    const double work =
        options::check_share * options::scanned_work * static_cast<double>(market.size() * nodes * time_steps);
    const Solution truth = solve(
        market, {budget, horizon, tol, HUGE_VAL, std::clamp(work, options::least_check_work, options::most_check_work)},
        team);
    // Each is sampled at its own nodes, since either may have the detail that the other lacks.
    const double miss =
        std::max(Difference(*truth.surface, *surface).anywhere, Difference(*surface, *truth.surface).anywhere);
    result.error = miss + truth.summary.error;
    // Staying out keeps some unstable marches bounded, though no closer to the truth.
    const double value = truth.surface->value(budget, horizon);
    if (result.stable || miss <= options::diverged_miss * value + truth.summary.error) {
        result.surface = std::move(surface);
    }
    return result;
}

} // namespace bidopt
