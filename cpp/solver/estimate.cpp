#include "solver/estimate.hpp"

#include "policy/policy.hpp"
#include "solver/bids/stand_ins.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace bidopt {
namespace {

// What the coarse pass's bids lose by the fine pass's V, over a few days that start with the full budget. They are
// looked at in steps that halve towards their end, where a mistake costs most.
double loss_of_coarser_bids(const Problem &problem, const Pass &coarse, const Pass &fine, Team &team) {
    std::shared_ptr<const Market> market = fine.searched;
    if (problem.market.size() > options::regret_keywords) {
        market = std::make_shared<Market>(draw_keywords(problem.market, problem.importance, options::regret_keywords));
    }
    const Policy rough(market, coarse.surface);
    const Policy exact(market, fine.surface);
    const Promise &promise = problem.promise;
    const std::size_t count = market->size();
    constexpr int days = options::regret_days;
    constexpr int steps = options::regret_steps;
    std::array<double, std::size_t{days} * steps> losses{};
    const double work = fine.surface->data().axis.uniform > 0
                            ? options::rough_bid_work * static_cast<double>(losses.size() * count)
                            : 0;
    team.run(losses.size(), work, [&](std::size_t item, int /*worker*/) {
        std::vector<Request> requests(count);
        std::vector<double> rough_bids(count);
        std::vector<double> exact_bids(count);
        const auto state = static_cast<int>(item);
        const int step = state / days;
        const double length = std::ldexp(promise.horizon, -std::min(step + 1, steps - 1));
        const double time_left = std::ldexp(promise.horizon, -step) - length * (state % days + 0.5) / days;
        const double stray = (state + step) % days - 1; // in standard deviations
        const double budget = promise.left(promise.budget, fine.surface->on_clock(time_left), stray) +
                              promise.price * (1 - time_left / promise.horizon) / 2;
        for (std::size_t k = 0; k < count; ++k) {
            requests[k] = {k, std::clamp(budget, 0.0, promise.budget), time_left};
        }
        rough.bid(requests.data(), count, rough_bids.data());
        exact.bid(requests.data(), count, exact_bids.data());
        const auto slice =
            static_cast<std::size_t>((1 - time_left / promise.horizon) * static_cast<double>(market->slices()));
        for (std::size_t k = 0; k < count; ++k) {
            if (rough_bids[k] != exact_bids[k]) {
                const double lost = exact.gain(requests[k], exact_bids[k]) - exact.gain(requests[k], rough_bids[k]);
                losses[item] += length / days * (*market)[k].rate * market->traffic(k)[slice] * std::abs(lost);
            }
        }
    });
    return std::accumulate(losses.begin(), losses.end(), 0.0);
}

double regret(const Problem &problem, const Pass &coarse, const Pass &fine, double value_error, Team &team) {
    return options::regret_share * loss_of_coarser_bids(problem, coarse, fine, team) +
           options::unseen_regret * std::min(value_error, problem.promise.tol * fine.value());
}

// The largest share of the clicks that one keyword buys at one discount. One jump can be about that share of a cell's
// rise. With no tick, bids slide to keep clear of a jump, and V is no staircase.
double commonest_price(const Problem &problem) {
    const Market &market = problem.market;
    double most = 0;
    for (std::size_t k = 0; k < market.size() && market.ticks().any(); ++k) {
        const Law &law = market.law(market[k]);
        for (std::size_t i = law.first; i < law.last; ++i) {
            most = std::max(most, market[k].rate * problem.free.chances[k] * market.atom(i).weight);
        }
    }
    return most > 0 ? most / problem.free.clicks : 0;
}

// A jump inside a cell can put V out by its height. With cells of a tick or less, no whole number of ticks lies beside
// one, but a click can still land there. Halving such cells measures that; until then it is judged by the heights.
Estimate among_blurred_jumps(const Problem &problem, const Lattice &lattice, const Pass &coarse, const Pass &fine,
                             const Difference &difference, const Ripples &ripples, Team &team) {
    const Promise &promise = problem.promise;
    const double tick = problem.market.ticks().step();
    const Axis &axis = fine.surface->data().axis;
    const double cell_before = coarse.surface->data().axis.nodes[1];
    const bool measured = axis.nodes[1] < cell_before && cell_before <= tick;
    const Jumps &jumps = ripples.blurred;
    const double own_share = problem.corners ? 1 : options::own_share;
    const double unseen =
        promise.tol * fine.value() *
        (axis.nodes[axis.uniform] < promise.budget ? options::shared_table_error : options::shared_error);

    Estimate made;
    made.high =
        unseen + std::max({own_share * difference.high, ripples.at(promise.tenth()), fine.misfit,
                           measured ? 0 : jumps.at_horizon, fine.surface->data().level() ? 0 : lattice.step_bias});
    const double between_ticks = std::max(
        {own_share * difference.at_horizon, jumps.at_horizon, commonest_price(problem) * jumps.rise_at_horizon});
    made.value_error = std::max(made.high, unseen + between_ticks);
    made.low = made.error =
        std::max({options::outside_margin * difference.anywhere, jumps.rise_anywhere + unseen, made.value_error}) +
        options::outside_margin * fine.worst_misfit / options::least_weight;
    made.regret = regret(problem, coarse, fine, made.value_error, team);
    return made;
}

// Where jumps are placed, or are too small to matter.
Estimate among_placed_jumps(const Problem &problem, const Layout &layout, const Pass &coarse, const Pass &fine,
                            const Difference &difference, const Ripples &missed, const Ripples &ripples, Team &team) {
    const Promise &promise = problem.promise;
    const Lattice &lattice = layout.lattice();
    const Layout::Settled settled = layout.settled();
    const double ripple = ripples.at(promise.tenth());
    // Up to the ripple that the coarser pass missed and this one follows, the difference is not this one's error.
    const double followed = std::clamp((missed.at(promise.tenth()) - ripple) / 2, 0.0, difference.high / 3);
    const bool equal_cells_are_high = ripples.fine.edge > promise.tenth();
    double own_share = 1;
    if (!promise.everywhere && !problem.corners && lattice.first == 0) {
        own_share = fine.searched->size() < problem.market.size() ? options::own_share_stood_in : options::own_share;
    }
    const double shared =
        promise.everywhere || lattice.grain > 0 ? 0 : options::shared_error * promise.tol * fine.value();
    const double unseen = shared + fine.misfit + (equal_cells_are_high ? settled.error : settled.bias);

    Estimate made;
    const double typical = promise.everywhere ? difference.bias : difference.typical_at_horizon;
    made.high = std::max({own_share * (difference.high - followed), ripple,
                          !lattice.reachable() && equal_cells_are_high ? typical : 0}) +
                unseen;
    made.low = std::max(difference.low, ripples.size()) + settled.error +
               std::max({fine.worst_misfit, fine.lost_jump, lattice.ignored});

    const Jumps misplaced = lattice.reachable() ? Jumps{} : Jumps(*fine.surface, lattice.first, promise.tenth(), false);
    made.error = std::max(
        {made.high, made.low, difference.anywhere, misplaced.anywhere, options::rounding_error * problem.value});
    if (!promise.everywhere) { // outside the band, passes converge less surely, and the stand-ins were fitted loosely
        made.error = std::max(made.error, options::outside_margin * difference.anywhere) +
                     options::outside_margin * fine.worst_misfit / options::least_weight;
    }
    made.value_error = std::max(own_share * difference.at_horizon, ripple) + unseen;
    if (made.value_error > promise.tol * fine.value()) {
        made.value_error = std::max(made.value_error, misplaced.at_horizon);
    }
    made.error = std::max(made.error, made.value_error);
    made.regret = regret(problem, coarse, fine, made.value_error, team);
    return made;
}

} // namespace

double excess_over_bound(const Problem &problem, const Pass &pass, Team &team) {
    const Promise &promise = problem.promise;
    const double value = pass.value();
    const auto bound_for = [&](const Market &market, double enough) {
        const double precision = options::bound_precision * problem.start_tol();
        return upper_bound(market, promise.budget, promise.horizon, precision, team, enough).reached;
    };
    if (const double clear = value + 2 * pass.misfit; pass.misfit > 0 && bound_for(*pass.searched, clear) >= clear) {
        return 0;
    }
    const double bound = bound_for(problem.market, value);
    return value > bound * (1 + options::rounding_error) ? value - bound : 0;
}

Estimate estimate(const Problem &problem, const Layout &layout, const Pass &coarse, const Pass &fine,
                  const Difference &difference, const Ripples &missed, const Ripples &ripples, Team &team) {
    Estimate made = layout.lattice().blurred
                        ? among_blurred_jumps(problem, layout.lattice(), coarse, fine, difference, ripples, team)
                        : among_placed_jumps(problem, layout, coarse, fine, difference, missed, ripples, team);
    made.excess = excess_over_bound(problem, fine, team);
    made.high = std::max(made.high, *made.excess);
    return made;
}

Estimate rough_estimate(const Problem &problem, const Pass &rough, const Pass &fine) {
    const Difference difference(*rough.surface, *fine.surface);
    const double jump = problem.largest_jump();
    Estimate made;
    made.high = made.value_error = made.regret = 2 * difference.at_horizon + jump + fine.misfit;
    made.low = made.error = 2 * difference.anywhere + jump + fine.worst_misfit;
    return made;
}

} // namespace bidopt
