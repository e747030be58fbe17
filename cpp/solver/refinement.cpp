#include "solver/refinement.hpp"

#include "solver/bids/pool.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace bidopt {
namespace {

// Curves with corners are pooled if a day has so many clicks that its last few do not matter.
bool worth_pooling(const Problem &problem) {
    const Market &market = problem.market;
    // A pool spaces its bids down from the highest, so that must be far under the budget.
    const bool bounded = problem.dearest < problem.promise.tenth();
    if (!problem.corners || !bounded || market.own_profiles() || market.size() < options::pool_from) {
        return false;
    }
    const double allowed = problem.promise.tol * problem.value;
    return pooling_error(problem) <= options::most_pooling_error * allowed &&
           (!problem.promise.everywhere || problem.largest_jump() <= options::small_jump_among_many * allowed);
}

// The most that bids between ticks would add over the horizon, at the prices of money that promised budgets have.
double gain_between_ticks(const Problem &problem, const Market &relaxed, Team &team) {
    double most = 0;
    for (const double budget : {problem.promise.tenth(), problem.promise.budget}) {
        const double price = relaxed.cost_weight() + problem.frontier.slope(budget);
        const Response on = respond(problem.market, price, budget, team);
        const Response between = respond(relaxed, price, budget, team);
        most = std::max(most, between.revenue - on.revenue - price * (between.spend - on.spend));
    }
    return problem.promise.horizon * most;
}

} // namespace

Refinement::Refinement(const Problem &problem, const SolveRequest &request, Work &work, Team &team)
    : problem_(problem), request_(request), work_(work), team_(team),
      pooled_(request.may_stand_in && worth_pooling(problem)),
      layout_(problem, pooled_ ? Lattice() : Lattice(problem), problem.start_tol(), team), value_(problem.value) {
    if (request.may_stand_in && !pooled_ && problem.market.size() >= keywords_for_stand_ins()) {
        stand_ins_.emplace(problem, !smooth(), work, team);
        if (samples()) { // their passes are dear, so even the first should have the best probes
            stand_ins_->learn_from(rough_pass(problem, 0, work, team).surface);
        }
    }
}

// Stand-ins are used from fewer keywords the better they can be trusted.
std::size_t Refinement::keywords_for_stand_ins() const {
    if (problem_.promise.everywhere) {
        // Their error goes as one over the number of clicks, so a larger tol can do with fewer.
        const Promise &promise = problem_.promise;
        const double clicks = options::few_clicks * std::min(options::default_tol / promise.tol, 1.0);
        return promise.budget < clicks * promise.price ? options::always_stand_in_from : options::many_keywords;
    }
    return samples() ? sample_size() + 1 : options::stand_in_from;
}

// Whether keywords differ too much, in a day's last clicks or in their lowest bids, for a few to stand in for them.
bool Refinement::samples() const {
    return !problem_.promise.everywhere && !pooled_ &&
           (problem_.few_clicks() || layout_.lattice().last > layout_.lattice().first);
}

// Each pass draws more keywords than the last, and other ones, so that their difference shows what drawing costs.
std::size_t Refinement::sample_size() const {
    const double first = problem_.often_capped() ? options::first_capped_sample : options::first_sample;
    return static_cast<std::size_t>(std::ldexp(first, passes_));
}

Pass Refinement::choose_keywords() {
    if (pooled_) {
        const double spacing = options::first_pool_spacing * std::sqrt(problem_.start_tol()) * finer_bids();
        const double error = pooling_error(problem_);
        return {std::make_shared<Market>(pool(problem_, spacing, work_, team_)), error, error, problem_.largest_jump()};
    }
    // A few keywords with corners in their curves put corners in V, which can be why two passes did not agree.
    const std::size_t affordable =
        samples() ? options::whole_over_sample * sample_size() : options::always_stand_in_from;
    if (difference_ && tabled() && problem_.corners && problem_.market.size() < affordable) {
        stand_ins_.reset();
    }
    if (stand_ins_) {
        const double later = problem_.promise.everywhere ? options::later_misfit_everywhere : options::later_misfit;
        const double share = passes_ == 0 ? options::first_misfit : later;
        if (auto choice = samples() ? stand_ins_->sample(sample_size()) : stand_ins_->choose(share * allowed())) {
            return {std::make_shared<Market>(std::move(choice->market)), choice->misfit, choice->worst};
        }
        stand_ins_.reset();
    }
    if (smooth() && problem_.market.ticks().any()) {
        auto relaxed = std::make_shared<Market>(problem_.market.without_ticks());
        if (const double error = gain_between_ticks(problem_, *relaxed, team_);
            error < options::fine_tick * allowed()) {
            return {std::move(relaxed), error, error};
        }
    }
    return over_every_keyword(problem_.market);
}

// Whether the march may take V to be smooth, and leave it to the policy to round bids to ticks.
bool Refinement::smooth() const { return !problem_.promise.everywhere && !jumps() && !problem_.corners; }

bool Refinement::tabled() const {
    if (problem_.promise.everywhere || pooled_) {
        return false;
    }
    return jumps() ? layout_.lattice().blurred : problem_.corners;
}

Method Refinement::method() const {
    const Promise &promise = problem_.promise;
    // A search's error goes as the fourth power of its precision.
    const double for_tol = std::pow(
        std::clamp(promise.tol, options::finest_search, options::coarsest_search) / options::default_tol, 0.25);
    const double precision = promise.everywhere ? options::search_precision_everywhere : options::search_precision;
    Method method{precision * for_tol * std::pow(options::search_tightening, level_), 0};
    const bool priced = !promise.everywhere && problem_.market.cost_weight() > 0; // free money is often all bid at once
    if (problem_.market.size() >= (priced ? options::one_peak_from : options::one_peak_from_everywhere)) {
        method.slight = std::min(options::slight_value * promise.tol, options::most_slight_value) * value_;
    }
    method.spacing = tabled() ? options::first_spacing * finer_bids() : 0;
    method.everywhere = promise.everywhere;
    method.switching = switching_ && !promise.everywhere; // with a given tol's shorter steps, it was seen not to pay
    return method;
}

double Refinement::step_tolerance() const {
    const Promise &promise = problem_.promise;
    double each = jumps() ? options::step_tightening_with_jumps : options::step_tightening;
    each = promise.tol < options::finest_start ? options::step_tightening_for_tiny_tol : each;
    double shrink = level_ == 0 ? 1 : options::step_tightening * std::pow(each, level_ - 1);
    if (!jumps()) {
        const double busy = promise.everywhere ? options::busy_clicks_everywhere : options::busy_clicks;
        shrink *= std::pow(std::clamp(promise.horizon * problem_.free.clicks / busy, 1.0, options::busiest),
                           options::busy_power);
    }
    // A pass on a lattice is dear, so short steps, which may save one, pay there by default too.
    const bool careful = promise.everywhere || layout_.lattice().grain > 0;
    double share = careful ? options::step_share_everywhere : options::step_share;
    if (blurs_promised_values()) {
        share = layout_.lattice().scattered() ? options::step_share_scattered : options::step_share_blurred;
    }
    return std::max(share * problem_.start_tol() / shrink, options::rounding_error / 10) * value_;
}

Pass Refinement::solve() {
    // How many passes there will be is not known, and each takes longer than the last.
    const auto done = [&](int passes) { return 1 - std::pow(options::left_after_a_pass, passes * (passes + 1) / 2); };
    const Pass pass =
        run(choose_keywords(), problem_, layout_, method(), step_tolerance(), work_, team_,
            [&](double share) { team_.report(done(passes_) + share * (done(passes_ + 1) - done(passes_))); });
    if (passes_++ == 0) {
        if (stand_ins_ && !samples()) {
            stand_ins_->learn_from(pass.surface);
        }
        // Where cells can put the largest jumps on nodes, more work nearly always reaches tol.
        most_work_ = std::max(request_.pass_work * (layout_.lattice().grain > 0 ? options::lattice_work_factor : 1),
                              options::least_work_growth * pass.work);
    }
    value_ = pass.value() > 0 ? pass.value() : value_;
    last_work_ = pass.work;
    misfit_ = pass.misfit;
    missed_ = std::exchange(ripples_, layout_.ripples(*pass.surface));
    return pass;
}

const Estimate &Refinement::estimate(const Pass &coarse, const Pass &fine) {
    const Lattice &lattice = layout_.lattice();
    difference_.emplace(*coarse.surface, *fine.surface, problem_.promise, !lattice.reachable() && !lattice.blurred,
                        allowed(), lattice.tick);
    const auto miss = [&] {
        return problem_.promise.everywhere ? std::max(estimate_.high, estimate_.low) : estimate_.high;
    };
    const double before = miss();
    estimate_ = bidopt::estimate(problem_, layout_, coarse, fine, *difference_, missed_, ripples_, team_);
    switching_ = switching_ || estimate_.excess > allowed() ||
                 (problem_.corners && difference_->high > options::switching_miss * allowed());
    // V can have a feature that no grid resolves, such as a near-vertical rise from a budget of 0.
    const double ignored = modest_work() > 0 ? 0 : options::far_miss * allowed();
    stalls_ = level_ > 1 && miss() > std::max(options::least_gain * before, ignored) ? stalls_ + 1 : 0;
    kept_ = level_ > 0 && std::max(estimate_.high, options::rounding_error * value_) <= allowed() &&
            (problem_.promise.everywhere ? estimate_.low <= options::low_allowance * allowed()
                                         : estimate_.regret <= allowed());
    return estimate_;
}

// Whether V has jumps that no pass will place, at budgets where its values are promised.
bool Refinement::blurs_promised_values() const {
    const Lattice &lattice = layout_.lattice();
    const double reach = std::max(layout_.axis().nodes[layout_.zoned()], options::jumps_last_for * lattice.last);
    return lattice.blurred && reach > problem_.promise.tenth();
}

// What the gaps between listed bids have shrunk to.
double Refinement::finer_bids() const {
    return std::pow(options::spacing_shrink, std::min(passes_, options::most_spacing_shrinks));
}

// Where the promise may be out of reach, the work that the whole solve may take in trying for it. Otherwise 0.
double Refinement::modest_work() const {
    const bool sampled = samples() && stand_ins_;
    if (problem_.promise.everywhere || !(pooled_ || tabled() || sampled)) {
        return 0;
    }
    if (estimate_.regret > allowed() || !(sampled || blurs_promised_values())) {
        return options::work_well_spent;
    }
    if (blurs_promised_values() && layout_.lattice().scattered()) {
        return problem_.few_clicks() ? options::work_for_scattered_jumps : options::work_for_promise;
    }
    if (layout_.lattice().price_step > 0) {
        return options::work_well_spent;
    }
    const bool hopeless = ripples_.blurred.at_horizon > allowed() && !(layout_.lattice().tick > 0);
    const bool costly = hopeless || (stand_ins_ && !problem_.corners);
    return costly ? options::work_for_values : options::work_for_promise;
}

Status Refinement::status() const {
    if (kept_) {
        return Status::Solved;
    }
    return modest_work() > 0 && estimate_.regret <= allowed() ? Status::Approximate : Status::Inaccurate;
}

bool Refinement::worth_refining() const {
    const double next_work =
        (layout_.lattice().grain > 0 ? options::lattice_pass_growth : options::pass_growth) * last_work_;
    const double miss = std::max(estimate_.high, estimate_.low);
    if (kept_) { // small budgets are tightened too while that is cheap
        const bool within_reach = estimate_.low - difference_->low < allowed();
        return problem_.promise.everywhere && miss > allowed() && within_reach && next_work <= options::spare_work;
    }
    if (const double most = modest_work(); most > 0) {
        const bool doubles = stand_ins_ || layout_.halves_cells(ripples_, allowed());
        const bool stuck = stalls_ >= 2 && estimate_.regret <= allowed() && !(layout_.lattice().price_step > 0);
        return !stuck && passes_ < options::most_passes &&
               work_.done() + (doubles ? 2 : 1) * options::blurred_pass_growth * last_work_ <= most;
    }
    const bool stuck = stalls_ >= 2 || (misfit_ > allowed() && difference_->high < misfit_) ||
                       miss <= options::rounding_error * value_;
    return !stuck && passes_ < options::most_passes && (next_work <= most_work_ || level_ == 0);
}

// Whether the last difference looks due to the budget grid. The next pass's steps need then only differ, not shrink.
bool Refinement::grid_misses() const {
    const double high = difference_->high / allowed();
    return jumps() ? high > options::grid_miss_with_jumps ||
                         (high < options::clear_hit && difference_->low > options::low_grid_miss * allowed())
                   : high > options::grid_miss;
}

void Refinement::refine() {
    const Promise &promise = problem_.promise;
    if (difference_) {
        const double most =
            kept_ ? options::overrun * options::spare_work : options::overrun * std::max(most_work_ / 2, last_work_);
        work_.stop_at(std::min(work_.done() + most, request_.max_work));
    }
    const Cells cells_before = layout_.cells();
    const double cell_before = layout_.axis().nodes[1];
    const double room = std::max(allowed() - misfit_, options::least_room * allowed());
    const double below_tenth =
        promise.everywhere ? (last_work_ < options::cheap_pass ? 0 : options::low_aim) : options::default_low_aim;
    const double growth = modest_work() > 0 ? (modest_work() - work_.done()) / last_work_ / (stand_ins_ ? 2 : 1)
                                            : std::max(most_work_ / last_work_, options::pass_growth);
    layout_.refine(difference_ ? &*difference_ : nullptr, ripples_,
                   {promise.tenth(), room, room + below_tenth * allowed()}, growth);
    // Earlier passes say nothing of the error of one on the lattice, so the count starts again.
    const bool restart =
        jumps() && !tabled() && difference_ &&
        (layout_.cells() != cells_before || cell_before > options::restart_shrink * layout_.axis().nodes[1]);
    const bool loosen = !loosened_ && !layout_.lattice().blurred && promise.tol >= options::finest_start &&
                        level_ == 2 && grid_misses();
    loosened_ = loosened_ || loosen;
    level_ = restart ? 0 : level_ + (loosen ? -1 : 1);
}

} // namespace bidopt
