#include "solver/equation.hpp"

#include "search/search.hpp"
#include "solver/limits.hpp"

#include <cmath>

namespace bidopt {
namespace {

constexpr std::size_t lanes = lane_group;
constexpr std::size_t keywords_at_once = batch_size / lane_group;
constexpr double scalar_work = 100; // rough nanoseconds for one evaluation of M outside the kernels

// The finest bids worth telling apart on equal cells: the ticks, or the cells if those are wider.
double bid_step(const Market &market, const Axis &axis) {
    const double width = axis.nodes[1];
    return market.ticks().any() ? std::max(market.ticks().down(width), market.ticks().step()) : width;
}

Moments powers(double depth) { return {1, depth, depth * depth, depth * depth * depth}; }

} // namespace

Equation::Equation(const Market &market, const Axis &axis, Cells cells, const Method &method, Team &team)
    : market_(market), axis_(axis), method_(method), team_(team), interpolant_(axis),
      ladders_(market, axis.nodes[1], axis.uniform, bid_step(market, axis), cells == Cells::Jumps, team),
      jacobian_(axis, ladders_.sparse()), first_pooled_(axis.nodes.size()),
      landings_(static_cast<std::size_t>(team.size())), margins_(axis.nodes.size()) {
    if (method.pool != nullptr) {
        const auto above = std::upper_bound(axis.nodes.begin(), axis.nodes.end(), method.pool_from);
        first_pooled_ = std::max(static_cast<std::size_t>(above - axis.nodes.begin()), axis.uniform + 1);
    }
    const auto keywords = static_cast<double>(market.size());
    const auto divide = [&](std::size_t first, std::size_t end, std::size_t size, double work_each) {
        for (; first < end; first += size) {
            items_.push_back({first, std::min(first + size, end), work_each * static_cast<double>(size)});
        }
    };
    divide(1, axis.uniform + 1, batch_size, 10 * keywords);
    divide(axis.uniform + 1, first_pooled_, lanes, 40 * keywords);
    divide(first_pooled_, axis.nodes.size(), lanes, 150);
    for (std::size_t k = 0; k < market.size() && first_pooled_ > 1; ++k) {
        const Keyword &keyword = market[k];
        if (keyword.rate > 0 && keyword.value > 0 && keyword.high > 0 && keyword.high >= keyword.low) {
            groups_[keyword.parametric() ? static_cast<std::size_t>(keyword.family()) : 2].push_back(k);
        }
    }
    const std::size_t strips = (first_pooled_ - axis.uniform - 1 + lanes - 1) / lanes;
    if (strips * lanes * market.size() <= 2 * most_controls) { // beyond that, every search starts cold
        guesses_.resize(strips * lanes * market.size());
    }
    rates_.resize(first_pooled_ > 1 ? market.size() : 0);
    use_slice(0);
}

void Equation::use_slice(std::size_t slice) {
    slice_ = slice;
    hints_.assign(method_.pool != nullptr ? axis_.nodes.size() : 0, 0);
    for (Item &item : items_) {
        item.reuse.forget();
    }
    for (std::size_t k = 0; k < rates_.size(); ++k) {
        rates_[k] = market_[k].rate * (market_.own_profiles() ? market_.traffic(k)[slice] : 1);
    }
}

void Equation::evaluate(const std::vector<double> &values, double tolerance, std::vector<double> &growth) {
    interpolant_.fit(values.data(), market_.cost_weight(), method_.slight);
    growth[0] = 0;
    if (axis_.uniform > 0) {
        ladders_.load(values.data(), false);
    }
    stale_.clear();
    double expected = 0;
    for (Item &item : items_) {
        if (!try_reuse(item, tolerance, growth.data())) {
            stale_.push_back(&item);
            expected += item.search_work;
        }
        work_ += item.work;
    }
    if (stale_.empty()) {
        return;
    }
    team_.run(stale_.size(), expected, [&](std::size_t index, int worker) {
        search(*stale_[index], landings_[static_cast<std::size_t>(worker)], tolerance, growth.data());
    });
    for (const Item *item : stale_) {
        work_ += item->search_work;
    }
}

// The money, and the value of the budget, that each node's kept bids use a day.
Reuse::Lanes Equation::click_costs(Item &item) const {
    Strip strip;
    interpolant_.lend(strip, item.first);
    strip.landings = item.landed.data();
    strip.deepest = item.landed.size() / (4 * lanes);
    Reuse::Lanes costs;
    kernels().drain(strip, costs.data());
    for (std::size_t i = 0; i < lanes; ++i) {
        costs[i] += item.spends[i];
    }
    return costs;
}

bool Equation::try_reuse(Item &item, double tolerance, double *growth) {
    Reuse::Lanes predicted;
    Reuse::Lanes scales;
    if (!item.reuse.known() || !item.reuse.predict(click_costs(item), tolerance, predicted, scales)) {
        return false;
    }
    std::copy_n(predicted.begin(), item.last - item.first, growth + item.first);
    std::copy_n(scales.begin(), item.last - item.first, jacobian_.scales() + item.first);
    return true;
}

void Equation::keep_bids(Item &item, const Strip &strip, const Landings &landings, double tolerance) const {
    bool one_peak = groups_[2].empty();
    for (std::size_t i = 0; i < item.last - item.first && one_peak; ++i) {
        const std::size_t node = item.first + i;
        const double rough_until = interpolant_.rough_until(node - 1);
        item.spends[i] = 0;
        for (std::size_t below = 0; below < std::min(landings.deepest, node) && one_peak; ++below) {
            const double *sums = &landings.sums[4 * lanes * below + i];
            const double spend = sums[lanes] + sums[0] * (axis_.nodes[node] - axis_.nodes[node - below]);
            item.spends[i] += market_.cost_weight() * spend;
            one_peak = sums[0] == 0 || axis_.nodes[node - below] > rough_until;
        }
    }
    if (!one_peak) {
        item.reuse.forget();
        return;
    }
    item.landed.assign(landings.sums.data(), &landings.sums[4 * lanes * landings.deepest]);
    item.reuse.remember(click_costs(item), strip.growth, strip.response, tolerance);
}

void Equation::search(Item &item, Landings &landings, double tolerance, double *growth) {
    const std::size_t count = item.last - item.first;
    if (item.first <= axis_.uniform) {
        item.search_work = scan_equal_cells(item, growth + item.first);
    } else {
        landings.sums.resize(4 * lanes * (axis_.nodes.size() + lanes));
        if (item.first < first_pooled_) {
            Strip strip{};
            item.search_work = search_keywords(item, strip, landings);
            keep_bids(item, strip, landings, tolerance);
            std::copy_n(strip.growth, count, growth + item.first);
            std::fill_n(jacobian_.scales() + item.first, count, 1.0);
        } else {
            item.search_work = search_pool(item, landings, growth + item.first);
        }
        jacobian_.set_rows(item.first, item.last, landings, interpolant_);
        item.search_work += 100 * static_cast<double>(landings.deepest);
        landings.clear();
    }
    std::size_t entries = 0;
    for (std::size_t node = item.first; node < item.last; ++node) {
        entries += jacobian_.entries(node);
    }
    if (entries * items_.size() > 4 * most_controls) {
        throw LimitExceeded("the budget grid that this tol needs would not fit in memory");
    }
    item.work = static_cast<double>(entries + 80 * count);
    item.search_work += item.work;
}

double Equation::scan_equal_cells(const Item &item, double *growth) {
    const std::size_t count = item.last - item.first;
    double gain[batch_size];
    double rung[batch_size];
    std::size_t work = 0;
    std::fill_n(growth, count, 0.0);
    jacobian_.start_rows(item.first, item.last);
    for (std::size_t k = 0; k < market_.size(); ++k) {
        work += 200 + 10 * ladders_.scan(k, item.first, gain, rung);
        kernels().add_outer(growth, &rates_[k], 1, gain, static_cast<int>(count));
        for (std::size_t from = 0, to = 1; from < count; from = to++) {
            while (to < count && rung[to] == rung[from]) {
                ++to;
            }
            if (rung[from] >= 0) {
                const Rung &chosen = ladders_.rung(k, rung[from]);
                const View<Tap> taps = ladders_.taps(k, chosen);
                jacobian_.add_clicks(item.first + from, item.first + to, to == count, rates_[k], chosen.chance, taps);
                work += 30 + 4 * taps.size;
            }
        }
    }
    jacobian_.finish_rows(item.first, item.last);
    return static_cast<double>(work);
}

Cost<Interpolant> Equation::cost_at(std::size_t node) const {
    return {interpolant_, axis_.nodes[node], node - 1, market_.cost_weight()};
}

Query<Interpolant> Equation::query_at(std::size_t node, std::size_t k) const {
    return {cost_at(node), &market_[k], market_[k].value, axis_.nodes[node] * (1 + 1e-12), 0, 0, 0, 0};
}

double Equation::search_keywords(const Item &item, Strip &strip, Landings &landings) {
    interpolant_.lend(strip, item.first);
    strip.cost_weight = market_.cost_weight();
    strip.tick = market_.ticks().step();
    strip.precision = method_.precision;
    strip.landings = landings.sums.data();
    for (std::size_t node = item.first; node < item.last; ++node) {
        const std::size_t lane = node - item.first;
        const double margin = market_.cost_weight() + interpolant_.piece(node - 1).c1;
        strip.budget[lane] = axis_.nodes[node];
        strip.margin[lane] = margin;
        strip.smooth_reach[lane] = axis_.nodes[node] - interpolant_.rough_until(node - 1);
        // A best bid falls a little more slowly than money's worth rises.
        const double before = margins_[node];
        strip.rescale[lane] = margin > 0 && before > 0 ? (19 * before + margin) / (before + 19 * margin) : 1;
        margins_[node] = margin;
    }
    const double work = sweep_family(Family::Beta, item, strip, landings) +
                        sweep_family(Family::Logistic, item, strip, landings) + search_others(item, strip, landings);
    landings.deepest = std::max(landings.deepest, strip.deepest);
    return work;
}

double Equation::sweep_family(Family family, const Item &item, Strip &strip, Landings &landings) {
    const std::vector<std::size_t> &members = groups_[static_cast<std::size_t>(family)];
    const std::size_t first_guess_at = (item.first - axis_.uniform - 1) * market_.size();
    double work = 0;
    for (std::size_t first = 0; first < members.size();) {
        // Even batches: a last one with a single keyword would leave the processor waiting on each step.
        const std::size_t batches = (members.size() - first + keywords_at_once - 1) / keywords_at_once;
        const std::size_t count = (members.size() - first + batches - 1) / batches;
        SweptKeyword swept[keywords_at_once];
        float cold[batch_size];
        if (guesses_.empty()) {
            std::fill_n(cold, batch_size, 0.0F);
        }
        for (std::size_t i = 0; i < count; ++i) {
            const std::size_t k = members[first + i];
            const Keyword &keyword = market_[k];
            const Law &law = market_.law(keyword);
            // The Gauss rule's error goes as the fourth power of the spread, as the bid search's does with its
            // precision.
            const bool narrow = law.spread <= 1.5 * method_.precision * law.moments[1];
            swept[i] = {rates_[k],
                        keyword.value,
                        keyword.low,
                        keyword.high,
                        keyword.shape.data(),
                        &market_.atom(law.first),
                        law.last - law.first,
                        {{law.gauss.node[1], law.gauss.weight[1]}, {law.gauss.node[0], law.gauss.weight[0]}},
                        law.moments[1],
                        law.highest,
                        narrow ? 0 : law.spread,
                        guesses_.empty() ? cold + i * lanes : &guesses_[first_guess_at + k * lanes]};
        }
        Doubts doubts;
        work += 12 * static_cast<double>(kernels().sweep(family, strip, swept, static_cast<int>(count), doubts));
        for (std::size_t i = 0; i < count; ++i) {
            for (std::size_t lane = 0; (doubts.lanes[i] >> lane) != 0; ++lane) {
                if (((doubts.lanes[i] >> lane) & 1U) != 0) {
                    const std::size_t at = i * lanes + lane;
                    Query<Interpolant> query = query_at(item.first + lane, members[first + i]);
                    const double cap = std::min(market_.ticks().within(query.cap), query.keyword->high);
                    query.offer(doubts.bid[at], doubts.chance[at], doubts.gain[at]);
                    LadderSearch<Interpolant>(market_, query, method_.precision)
                        .run(std::min(doubts.from[at], cap), cap);
                    record(query, members[first + i], item, lane, strip, landings);
                    work += scalar_work * (1 + query.effort);
                }
            }
        }
        first += count;
    }
    return work;
}

double Equation::search_others(const Item &item, Strip &strip, Landings &landings) {
    Query<Interpolant> queries[lanes];
    const std::size_t count = item.last - item.first;
    double work = 0;
    for (const std::size_t k : groups_[2]) {
        for (std::size_t lane = 0; lane < count; ++lane) {
            queries[lane] = query_at(item.first + lane, k);
        }
        find_bids(market_, queries, static_cast<int>(count), method_.precision, true);
        for (std::size_t lane = 0; lane < count; ++lane) {
            record(queries[lane], k, item, lane, strip, landings);
            work += scalar_work * (1 + queries[lane].effort / 2.0);
        }
    }
    return work;
}

// Adds one keyword's best bid at one node to the strip.
void Equation::record(Query<Interpolant> &query, std::size_t k, const Item &item, std::size_t lane, Strip &strip,
                      Landings &landings) const {
    if (!(query.gain > 0)) {
        return;
    }
    const Keyword &keyword = *query.keyword;
    Cost<Interpolant> &cost = query.cost;
    const auto land = [&](const Moments &depths, double weight) {
        landings.add(item.first + lane - 1 - cost.interval(), lane, depths, rates_[k] * weight);
    };
    strip.growth[lane] += rates_[k] * query.gain;
    if (keyword.curve == Curve::SecondPrice) {
        cost.each_run(market_, keyword, market_.points_reached(keyword, query.bid),
                      [&](const Moments &depths) { land(depths, 1); });
        return;
    }
    const double price = market_.list_price(keyword, query.bid);
    cost.each_ratio(market_, market_.law(keyword), price, [&](double ratio, double weight) {
        cost.seek(ratio * price);
        land(powers(cost.depth(ratio * price)), query.chance * weight);
    });
}

double Equation::search_pool(const Item &item, Landings &landings, double *growth) {
    for (std::size_t node = item.first; node < item.last; ++node) {
        Cost<Interpolant> cost = cost_at(node);
        if (const Pool::Choice *choice = method_.pool->best(slice_, cost, hints_[node], growth[node - item.first])) {
            for (std::size_t n = 0; n < 2; ++n) {
                const double price = choice->price.node[n];
                cost.seek(price);
                landings.add(node - 1 - cost.interval(), node - item.first, powers(cost.depth(price)),
                             choice->price.weight[n]);
            }
        }
    }
    return 150 * static_cast<double>(item.last - item.first);
}

} // namespace bidopt
