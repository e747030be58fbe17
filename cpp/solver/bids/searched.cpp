#include "solver/bids/searched.hpp"

#include "search/search.hpp"
#include "solver/work.hpp"

#include <cmath>

namespace bidopt {
namespace {

constexpr std::size_t lanes = lane_group;
constexpr std::size_t keywords_at_once = batch_size / lane_group;

// Jumps call for a bid that lands on each node. Where V is smooth, a bid's error costs only its square.
Ladders::Shape ladder_shape(const Ticks &ticks, const Layout &layout, const Zone &zone, const Method &method) {
    const double precision = method.precision;
    const double width = layout.axis().nodes[zone.stride];
    const auto step = [&](double wanted) { return std::max(ticks.down(wanted), ticks.step()); };
    if (zone.stride > 1) {
        return {Ladders::Between::Cubics, step(width / options::bids_in_middle_cell),
                options::middle_ladder_gap * precision};
    }
    if (layout.cells() == Cells::Jumps) {
        return {
            Ladders::Between::Jumps, step(width),
            std::max(method.everywhere ? width / (2 * layout.lattice().first) : 0, options::ladder_gap * precision)};
    }
    return {Ladders::Between::Lines, step(width)};
}

} // namespace

Searched::Searched(const Market &market, const Layout &layout, const Method &method, Team &team)
    : market_(market), axis_(layout.axis()), method_(method), team_(team), interpolant_(axis_, layout.zoned()),
      scanned_(layout.zoned()), jacobian_(axis_.nodes.size(), scanned_),
      landings_(static_cast<std::size_t>(team.size())), margins_(axis_.nodes.size()) {
    const auto keywords = static_cast<double>(market.size());
    const auto divide = [&](std::size_t first, std::size_t end, std::size_t size, double work_each, Scanner *scanner) {
        for (std::size_t batch = 0; first < end; first += size, ++batch) {
            items_.push_back(
                {first, std::min(first + size, end), work_each * static_cast<double>(size), scanner, batch});
        }
    };
    scanners_.reserve(layout.zones().size());
    for (const Zone &zone : layout.zones()) {
        const Ladders::Shape shape = ladder_shape(market.ticks(), layout, zone, method);
        Scanner &scanner = scanners_.emplace_back(market, axis_, zone, shape, team);
        divide(zone.node(zone.first()), zone.node(zone.last) + 1, batch_size, options::scanned_work * keywords,
               &scanner);
    }
    divide(scanned_ + 1, axis_.nodes.size(), lanes, options::swept_work * keywords, nullptr);
    const std::size_t strips = (axis_.nodes.size() - scanned_ - 1 + lanes - 1) / lanes;
    if (strips * lanes * market.size() <= 2 * options::most_controls) { // beyond that, every search starts cold
        guesses_.resize(strips * lanes * market.size());
    }
    rates_.resize(market.size());
}

void Searched::use_slice(std::size_t slice) {
    for (Item &item : items_) {
        item.reuse.forget();
    }
    groups_ = {};
    floor_revenue_ = 0;
    for (std::size_t k = 0; k < market_.size(); ++k) {
        const Keyword &keyword = market_[k];
        rates_[k] = keyword.rate * (market_.own_profiles() ? market_.traffic(k)[slice] : 1);
        if (rates_[k] > 0 && keyword.value > 0 && keyword.high > 0 && keyword.high >= keyword.low) {
            groups_[keyword.parametric() ? static_cast<std::size_t>(keyword.family()) : 2].push_back(k);
            floor_revenue_ += keyword.low > 0 ? rates_[k] * keyword.value * market_.chance(keyword, keyword.low) : 0;
        }
    }
}

void Searched::evaluate(const std::vector<double> &values, double tolerance, bool /*close*/,
                        std::vector<double> &growth) {
    interpolant_.fit(values.data(), market_.cost_weight(), method_.slight);
    growth[0] = 0;
    for (Scanner &scanner : scanners_) {
        scanner.load(values.data());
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

void Searched::solve(double step, std::vector<double> &x) {
    for (Scanner &scanner : scanners_) {
        scanner.solve(step, x.data());
    }
    jacobian_.solve(step, x);
}

// The money, and the value of the budget, that each node's kept bids use a day.
Reuse::Lanes Searched::click_costs(Item &item) const {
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

bool Searched::try_reuse(Item &item, double tolerance, double *growth) {
    Reuse::Lanes predicted;
    Reuse::Lanes scales;
    if (!item.reuse.known() || !item.reuse.predict(click_costs(item), tolerance, predicted, scales)) {
        return false;
    }
    std::copy_n(predicted.begin(), item.last - item.first, growth + item.first);
    std::copy_n(scales.begin(), item.last - item.first, jacobian_.scales() + item.first);
    return true;
}

void Searched::keep_bids(Item &item, const Strip &strip, const Landings &landings, double tolerance) const {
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
    const Reuse::Lanes costs = click_costs(item);
    for (std::size_t i = 0; i < item.last - item.first; ++i) {
        // At its lowest bid a keyword comes in or drops out all at once, which the cost of the kept clicks cannot show.
        if (costs[i] + strip.growth[i] <
            (method_.everywhere ? options::floor_margin_everywhere : options::floor_margin) * floor_revenue_) {
            item.reuse.forget();
            return;
        }
    }
    item.reuse.remember(costs, strip.growth, strip.response, tolerance);
}

void Searched::search(Item &item, Landings &landings, double tolerance, double *growth) {
    const std::size_t count = item.last - item.first;
    if (item.scanner != nullptr) {
        item.search_work = item.scanner->scan(item.batch, rates_, growth);
    } else {
        landings.sums.resize(4 * lanes * (axis_.nodes.size() + lanes));
        Strip strip{};
        item.search_work = search_keywords(item, strip, landings);
        keep_bids(item, strip, landings, tolerance);
        std::copy_n(strip.growth, count, growth + item.first);
        std::fill_n(jacobian_.scales() + item.first, count, 1.0);
        jacobian_.set_rows(item.first, item.last, landings, interpolant_);
        item.search_work += options::landing_work * static_cast<double>(landings.deepest);
        landings.clear();
    }
    const std::size_t entries =
        item.scanner != nullptr ? item.scanner->entries(item.batch) : jacobian_.entries(item.first, item.last);
    if (entries * items_.size() > 4 * options::most_controls) {
        throw LimitExceeded("the budget grid that this tol needs would not fit in memory");
    }
    item.work = static_cast<double>(entries) + options::node_work * static_cast<double>(count);
    item.search_work += item.work;
}

Cost<Interpolant> Searched::cost_at(std::size_t node) const {
    return {interpolant_, axis_.nodes[node], node - 1, market_.cost_weight()};
}

Query<Interpolant> Searched::query_at(std::size_t node, std::size_t k) const {
    return {
        cost_at(node), &market_[k], market_[k].value, axis_.nodes[node] * (1 + options::rounding_error), 0, 0, 0, 0};
}

double Searched::search_keywords(const Item &item, Strip &strip, Landings &landings) {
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
        strip.rescale[lane] = margin > 0 && before > 0 ? (options::bid_response * before + margin) /
                                                             (before + options::bid_response * margin)
                                                       : 1;
        margins_[node] = margin;
    }
    const double work = sweep_family(Family::Beta, item, strip, landings) +
                        sweep_family(Family::Logistic, item, strip, landings) + search_others(item, strip, landings);
    landings.deepest = std::max(landings.deepest, strip.deepest);
    return work;
}

double Searched::sweep_family(Family family, const Item &item, Strip &strip, Landings &landings) {
    const std::vector<std::size_t> &members = groups_[static_cast<std::size_t>(family)];
    const std::size_t first_guess_at = (item.first - scanned_ - 1) * market_.size();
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
            const bool narrow = law.spread <= options::narrow_law * method_.precision * law.moments[1];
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
        work += options::look_up_work *
                static_cast<double>(kernels().sweep(family, strip, swept, static_cast<int>(count), doubts));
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
                    work += options::scalar_work * (1 + query.effort);
                }
            }
        }
        first += count;
    }
    return work;
}

double Searched::search_others(const Item &item, Strip &strip, Landings &landings) {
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
            work += options::scalar_work * (1 + queries[lane].effort / 2.0);
        }
    }
    return work;
}

// Adds one keyword's best bid at one node to the strip.
void Searched::record(Query<Interpolant> &query, std::size_t k, const Item &item, std::size_t lane, Strip &strip,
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

} // namespace bidopt
