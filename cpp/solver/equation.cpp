#include "solver/equation.hpp"

#include "search/search.hpp"
#include "solver/limits.hpp"

#include <cmath>

namespace bidopt {
namespace {

// The finest bids worth telling apart on equal cells: the ticks, or the cells if those are wider.
double bid_step(const Market &market, const Axis &axis) {
    const double width = axis.nodes[1];
    return market.ticks().any() ? std::max(market.ticks().down(width), market.ticks().step()) : width;
}

Moments &landing(std::vector<Moments> &landings, std::size_t node, std::size_t interval) {
    const std::size_t below = node - 1 - interval;
    if (below >= landings.size()) {
        landings.resize(below + 1);
    }
    return landings[below];
}

} // namespace

Equation::Equation(const Market &market, const Axis &axis, const Method &method, Team &team)
    : market_(market), axis_(axis), method_(method), team_(team), interpolant_(axis),
      ladders_(market, axis.nodes[1], axis.uniform, bid_step(market, axis), team), first_pooled_(axis.nodes.size()),
      rates_(market.size()), scratch_(static_cast<std::size_t>(team.size())), rows_(axis.nodes.size()),
      offsets_(axis.nodes.size()), couplings_(axis.nodes.size()) {
    if (method.pool != nullptr) {
        const auto above = std::upper_bound(axis.nodes.begin(), axis.nodes.end(), method.pool_from);
        first_pooled_ = std::max(static_cast<std::size_t>(above - axis.nodes.begin()), axis.uniform + 1);
    }
    const auto keywords = static_cast<double>(market.size());
    const auto divide = [&](std::size_t first, std::size_t end, std::size_t size, double work_each) {
        for (; first < end; first += size) {
            items_.push_back({first, std::min(first + size, end), work_each * static_cast<double>(size), 0});
        }
    };
    divide(1, axis.uniform + 1, batch_size, 10 * keywords);
    divide(axis.uniform + 1, first_pooled_, std::max<std::size_t>(batch_size / market.size(), 1), 50 * keywords);
    divide(first_pooled_, axis.nodes.size(), 16, 400);
    const std::size_t searched = (first_pooled_ - axis.uniform - 1) * market.size();
    if (searched <= 2 * most_controls) { // beyond that, every search starts cold
        guesses_.resize(searched);
    }
    use_slice(0);
}

void Equation::use_slice(std::size_t slice) {
    slice_ = slice;
    for (std::size_t k = 0; k < market_.size() && first_pooled_ > 1; ++k) {
        rates_[k] = market_[k].rate * (market_.own_profiles() ? market_.traffic(k)[slice] : 1);
    }
}

void Equation::evaluate(const std::vector<double> &values, std::vector<double> &growth) {
    interpolant_.fit(values.data(), market_.cost_weight());
    ladders_.load(values.data(), false);
    std::fill(growth.begin(), growth.end(), 0.0);
    double expected = 0;
    for (const Item &item : items_) {
        expected += item.work;
    }
    team_.run(items_.size(), expected, [&](std::size_t index, int worker) {
        Item &item = items_[index];
        Scratch &scratch = scratch_[static_cast<std::size_t>(worker)];
        if (item.first <= axis_.uniform) {
            item.work = scan_equal_cells(item, growth.data());
        } else {
            scratch.landings.resize(std::max(scratch.landings.size(), item.last - item.first));
            item.work = item.first < first_pooled_ ? search_keywords(item, scratch, growth.data())
                                                   : search_pool(item, scratch, growth.data());
        }
        item.entries = 0;
        for (std::size_t node = item.first; node < item.last; ++node) {
            item.entries += rows_[node].size();
        }
        if (item.entries > most_controls / items_.size() * 2) {
            throw LimitExceeded("the budget grid that this tol needs would not fit in memory");
        }
    });
    for (const Item &item : items_) {
        work_ += item.work + static_cast<double>(item.entries + 40 * (item.last - item.first));
    }
}

double Equation::scan_equal_cells(const Item &item, double *growth) {
    double gain[batch_size];
    double rung[batch_size];
    std::size_t work = 0;
    for (std::size_t node = item.first; node < item.last; ++node) {
        rows_[node].assign(2, 0.0);
    }
    for (std::size_t k = 0; k < market_.size(); ++k) {
        const double rate = rates_[k];
        work += 50 + 4 * ladders_.scan(k, item.first, gain, rung);
        for (std::size_t node = item.first; node < item.last; ++node) {
            if (rung[node - item.first] < 0) {
                continue;
            }
            growth[node] += rate * gain[node - item.first];
            const Rung &chosen = ladders_.rung(k, rung[node - item.first]);
            const View<Tap> taps = ladders_.taps(k, chosen);
            std::vector<double> &row = rows_[node];
            // Rungs that add to each other can end on a lower offset than the rung before.
            const auto size = std::min(static_cast<std::size_t>(taps[taps.size - 1].offset) + 3, node + 2);
            if (row.size() < size) {
                row.resize(size);
            }
            row[1] -= rate * chosen.chance;
            for (std::size_t t = 0; t < taps.size; ++t) {
                row[static_cast<std::size_t>(taps[t].offset) + 1] += rate * taps[t].weight;
            }
            work += 5 + taps.size;
        }
    }
    return static_cast<double>(work);
}

Cost<Interpolant> Equation::cost_at(std::size_t node) const {
    return {interpolant_, axis_.nodes[node], node - 1, market_.cost_weight()};
}

double Equation::search_keywords(const Item &item, Scratch &scratch, double *growth) {
    Query<Interpolant> queries[batch_size];
    const std::size_t keywords = market_.size();
    const std::size_t total = (item.last - item.first) * keywords;
    float *guesses = guesses_.empty() ? nullptr : &guesses_[(item.first - axis_.uniform - 1) * keywords];
    std::size_t node = item.first;
    std::size_t k = 0;
    Cost<Interpolant> cost = cost_at(node);
    std::size_t effort = 0;
    for (std::size_t first = 0; first < total; first += batch_size) {
        const std::size_t count = std::min<std::size_t>(batch_size, total - first);
        std::size_t nodes[batch_size];
        double rates[batch_size];
        for (std::size_t i = 0; i < count; ++i, ++k) {
            if (k == keywords) {
                k = 0;
                cost = cost_at(++node);
            }
            Query<Interpolant> &query = queries[i];
            query.cost = cost;
            query.keyword = &market_[k];
            query.value = rates_[k] > 0 ? market_[k].value : 0;
            query.cap = cost.budget() * (1 + 1e-12);
            query.bid = guesses != nullptr ? double{guesses[first + i]} : 0;
            nodes[i] = node;
            rates[i] = rates_[k];
        }
        find_bids(market_, queries, static_cast<int>(count), method_.precision, true);
        for (std::size_t i = 0; i < count; ++i) {
            Query<Interpolant> &query = queries[i];
            if (guesses != nullptr) {
                guesses[first + i] = static_cast<float>(query.bid);
            }
            effort += query.effort;
            if (query.gain > 0) {
                growth[nodes[i]] += rates[i] * query.gain;
                record(query, rates[i], nodes[i], scratch.landings[nodes[i] - item.first]);
            }
        }
    }
    for (node = item.first; node < item.last; ++node) {
        make_row(node, scratch.landings[node - item.first]);
    }
    return static_cast<double>(60 * (total + effort));
}

// Notes where the clicks of one keyword's bid take the budget.
void Equation::record(Query<Interpolant> &query, double rate, std::size_t node, std::vector<Moments> &landings) const {
    const Keyword &keyword = *query.keyword;
    Cost<Interpolant> &cost = query.cost;
    if (keyword.curve == Curve::SecondPrice) {
        cost.each_run(market_, keyword, market_.points_reached(keyword, query.bid), [&](const Moments &depths) {
            Moments &sums = landing(landings, node, cost.interval());
            for (std::size_t n = 0; n < sums.size(); ++n) {
                sums[n] += rate * depths[n];
            }
        });
        return;
    }
    const double price = keyword.own_prices ? market_.list_price(keyword, query.bid) : query.bid;
    const double clicks = rate * query.chance;
    cost.each_ratio(market_, market_.law(keyword), price, [&](double ratio, double weight) {
        cost.seek(ratio * price);
        add_moments(landing(landings, node, cost.interval()), clicks * weight, cost.depth(ratio * price));
    });
}

double Equation::search_pool(const Item &item, Scratch &scratch, double *growth) {
    std::vector<Moments> &landings = scratch.landings[0];
    for (std::size_t node = item.first; node < item.last; ++node) {
        Cost<Interpolant> cost = cost_at(node);
        if (const Pool::Choice *choice = method_.pool->best(slice_, cost, growth[node])) {
            for (std::size_t n = 0; n < 2; ++n) {
                const double price = choice->price.node[n];
                cost.seek(price);
                add_moments(landing(landings, node, cost.interval()), choice->price.weight[n], cost.depth(price));
            }
        }
        make_row(node, landings);
    }
    return 400 * static_cast<double>(item.last - item.first);
}

void Equation::make_row(std::size_t node, std::vector<Moments> &landings) {
    const std::size_t deepest = node - std::max<std::size_t>(landings.size(), 1);
    const std::size_t edge = std::clamp(axis_.uniform, deepest, node - 1); // its cubic may reach the furthest down
    std::vector<double> &row = rows_[node];
    row.assign(node + 2 - std::min(interpolant_.lowest_node(deepest), interpolant_.lowest_node(edge)), 0.0);
    for (std::size_t below = 0; below < landings.size(); ++below) {
        if (landings[below][0] > 0) {
            interpolant_.spread(node - 1 - below, landings[below], row.data() + node + 1);
            row[1] -= landings[below][0];
        }
    }
    landings.clear();
}

// A budget only falls, so J is lower triangular but for the one node above that a cubic uses. Going up the grid, each
// unknown is written as y[j] = offset[j] + coupling[j] y[j + 1]. Coming back down gives them all.
void Equation::solve(double step, std::vector<double> &x) {
    const std::size_t top = x.size() - 1;
    double *offsets = offsets_.data() + top; // node n's is offsets[-n], to run the same way as a row
    *offsets = 0;
    for (std::size_t node = 1; node <= top; ++node) {
        const std::vector<double> &row = rows_[node];
        // Equal cells have no coupling, so their entries, from `plain` on, are a plain sum.
        const std::size_t plain = std::min(node > axis_.uniform ? node + 1 - axis_.uniform : 2, row.size());
        double sum = plain < row.size() ? kernels().dot(&row[plain], offsets - (node + 1 - plain), row.size() - plain) : 0;
        double carried = 0;
        for (std::size_t n = plain; n-- > 2;) {
            const double entry = row[n] + carried;
            sum += entry * *(offsets - (node + 1 - n));
            carried = entry * couplings_[node + 1 - n];
        }
        const double inverse = 1 / (1 - step * (row[1] + carried));
        *(offsets - node) = (x[node] + step * sum) * inverse;
        couplings_[node] = step * row[0] * inverse;
    }
    x[top] = *(offsets - top);
    for (std::size_t node = top; node-- > 0;) {
        x[node] = *(offsets - node) + couplings_[node] * x[node + 1];
    }
}

} // namespace bidopt
