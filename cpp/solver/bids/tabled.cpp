#include "solver/bids/tabled.hpp"

#include "bounds/fluid.hpp"
#include "runtime/dispatch.hpp"

#include <algorithm>
#include <cmath>

namespace bidopt {
namespace {

constexpr std::size_t lanes = table_lanes;

} // namespace

Tabled::Tabled(const Market &market, const Layout &layout, double spacing, Team &team)
    : market_(market), axis_(layout.axis()), team_(team), level_(layout.cells() == Cells::Steps), cell_rows_(axis_),
      price_rows_(axis_.nodes[1] / options::rows_under_first_cell, options::row_spacing * spacing),
      interpolant_(axis_, axis_.uniform), jacobian_(axis_.nodes.size(), axis_.uniform),
      landings_(static_cast<std::size_t>(team.size())), rates_(market.size()),
      equal_table_(static_cast<std::size_t>(3 * cell_rows_.next_row)), at_nodes_(axis_.nodes.size()),
      pieces_(axis_.intervals()) {
    team.expect_many_loops();
    for (std::size_t k = 0; k < market.size(); ++k) {
        unit_ = std::max(unit_, market[k].value);
    }
    // A budget only lowers bids, so none is above the best one with no budget.
    const std::vector<double> tops = respond(market, market.cost_weight(), axis_.nodes.back(), team).bids;
    if (axis_.uniform > 0) {
        equal_menus_.emplace(market, axis_, Menus::Range{tops, options::spacing_among_jumps * spacing}, nullptr, unit_,
                             team);
    }
    if (axis_.uniform < axis_.intervals()) {
        upper_menus_.emplace(market, axis_, Menus::Range{tops, spacing}, &price_rows_, unit_, team);
        for (std::size_t row = 0; row < price_rows_.row_under(upper_menus_->dearest()) + 2; ++row) {
            row_prices_.push_back(price_rows_.price(row));
        }
    }
    for (std::size_t node = 0; node < axis_.nodes.size(); ++node) {
        budgets_.resize(place(node) + 1, axis_.nodes[node]);
    }
    moves_.resize(place(axis_.uniform) + 1);
    areas_.resize(axis_.uniform + 1);
    for (std::size_t first = 1; first < axis_.nodes.size(); first = batches_.back().last) {
        add_batch(first, std::min(first + lanes, first <= axis_.uniform ? axis_.uniform + 1 : axis_.nodes.size()));
    }
    for (std::size_t k = 0; k < market.size(); ++k) {
        const std::size_t listed =
            (equal_menus_ ? equal_menus_->bids(k).size : 0) + (upper_menus_ ? upper_menus_->bids(k).size : 0);
        work_ += options::listing_work * static_cast<double>(listed);
    }
}

void Tabled::add_batch(std::size_t first, std::size_t last) {
    Batch &batch = batches_.emplace_back(Batch{first, last});
    for (std::size_t k = 0; k < market_.size(); ++k) {
        const View<TableBid> bids = menus(batch).bids(k);
        const TableBid *end = std::partition_point(bids.data, bids.data + bids.size, [&](const TableBid &bid) {
            return static_cast<std::size_t>(bid.first_node[0]) < last;
        });
        batch.counts.push_back(static_cast<std::uint32_t>(end - bids.data));
    }
    if (first > axis_.uniform) {
        find_runs(batch);
    }
}

void Tabled::use_slice(std::size_t slice) {
    for (std::size_t k = 0; k < market_.size(); ++k) {
        rates_[k] = market_[k].rate * (market_.own_profiles() ? market_.traffic(k)[slice] : 1);
    }
}

void Tabled::evaluate(const std::vector<double> &values, double /*tolerance*/, bool close,
                      std::vector<double> &growth) {
    load(values);
    growth[0] = 0;
    team_.run(batches_.size(), last_work_, [&](std::size_t batch, int worker) {
        scan(batches_[batch], landings_[static_cast<std::size_t>(worker)], !close, growth.data());
    });
    last_work_ = 0;
    for (const Batch &batch : batches_) {
        last_work_ += batch.work;
    }
    work_ += last_work_ + options::budget_work * static_cast<double>(budgets_.size());
}

void Tabled::load(const std::vector<double> &values) {
    for (std::size_t node = 0; node < at_nodes_.size(); ++node) {
        at_nodes_[node] = values[place(node)];
    }
    interpolant_.fit(at_nodes_.data(), market_.cost_weight(), HUGE_VAL);
    const double per_unit = 1 / unit_;
    const double per_cell = 1 / axis_.nodes[1];
    float *at = &equal_table_[CellRows::padding];
    float *under = at + cell_rows_.next_row - 1;
    float *jumps = under + cell_rows_.next_row;
    for (std::size_t node = 1; node <= axis_.uniform; ++node) {
        const double limit = values[2 * node - 1];
        at[node] = static_cast<float>(at_nodes_[node] * per_unit);
        under[node] = static_cast<float>(limit * per_unit);
        jumps[node] = at[node] - under[node];
        // Where clicks can only land on nodes, the cubics above run through V at the nodes, and so must these lines.
        const double top = level_ ? at_nodes_[node] : limit;
        pieces_[node - 1] = {top * per_unit, (top - at_nodes_[node - 1]) * per_cell * per_unit, 0, 0};
    }
    std::fill_n(at + axis_.uniform + 1, lanes, options::out_of_reach);
    for (std::size_t i = axis_.uniform; i < axis_.intervals(); ++i) {
        const Piece piece = interpolant_.piece(i);
        pieces_[i] = {piece.top * per_unit, piece.c1 * per_unit, piece.c2 * per_unit, piece.c3 * per_unit};
    }
}

// Finds the interval where each row's price takes each budget of a batch above the equal cells.
void Tabled::find_runs(Batch &batch) const {
    const Menus &listed = menus(batch);
    const std::size_t end_row = price_rows_.row_under(std::min(listed.dearest(), axis_.nodes[batch.last - 1])) + 2;
    const std::size_t first_row = std::min(price_rows_.row_under(listed.cheapest()), end_row);
    batch.table.assign(row_prices_.size() * lanes, -options::out_of_reach);
    for (std::size_t node = batch.first; node < batch.last; ++node) {
        const std::size_t lane = node - batch.first;
        std::size_t interval = node - 1;
        const double budget = axis_.nodes[node];
        const std::size_t beyond = price_rows_.row_under(budget * (1 + options::past_rounding)) + 1;
        if (first_row < beyond && beyond < end_row) {
            const double left = std::max(budget - row_prices_[beyond - 1], options::past_rounding * budget);
            batch.overdrafts.push_back({(row_prices_[beyond] - budget) / left, node, beyond * lanes + lane});
        }
        for (std::size_t row = first_row; row < std::min(beyond, end_row); ++row) {
            const std::size_t before = interval;
            while (interval > 0 && budget - row_prices_[row] < axis_.nodes[interval]) {
                --interval;
            }
            if (row == first_row || interval != before) {
                batch.runs.push_back({axis_.nodes[interval + 1] - budget, static_cast<std::uint32_t>(lane),
                                      static_cast<std::uint32_t>(node), static_cast<std::uint32_t>(interval),
                                      static_cast<std::uint32_t>(row), 0});
            }
            batch.runs.back().end_row = static_cast<std::uint32_t>(row + 1);
        }
    }
    batch.fill_work = options::row_work * (static_cast<double>(end_row - first_row) +
                                           options::run_entries * static_cast<double>(batch.runs.size()) / lanes);
}

// Sets what each price adds to V, which is negative, for a batch above the equal cells.
void Tabled::fill(Batch &batch) const {
    for (const Run &run : batch.runs) {
        const Piece piece = pieces_[run.interval];
        const double drop = piece.top - pieces_[run.node - 1].top;
        for (std::size_t row = run.first_row; row < run.end_row; ++row) {
            const double added = drop - piece.drop(run.depth + row_prices_[row]).value;
            batch.table[row * lanes + run.lane] = static_cast<float>(added);
        }
    }
    for (const Overdraft &overdraft : batch.overdrafts) {
        const double all = pieces_[overdraft.node - 1].top;
        const double left = all + batch.table[overdraft.entry - lanes];
        batch.table[overdraft.entry] = static_cast<float>(-all - overdraft.ratio * left);
    }
}

void Tabled::scan(Batch &batch, Landings &landings, bool with_jacobian, double *growth) {
    const bool equal = batch.first <= axis_.uniform;
    if (!equal) {
        fill(batch);
    }
    batch.work = batch.fill_work;
    const Menus &listed = menus(batch);
    TableScan scan{};
    scan.values = equal ? &equal_table_[CellRows::padding + batch.first] : batch.table.data();
    scan.next_row = equal ? cell_rows_.next_row : table_lanes;
    scan.prices = listed.prices();
    scan.jumps = listed.jumps();
    scan.first_node = static_cast<std::int32_t>(batch.first);
    scan.two_sides = equal;
    const std::size_t results = equal ? 2 * lanes : lanes;
    const auto scan_table = kernels().scan_table;
    double sums[2 * lanes] = {};
    Moments paid[lanes] = {};
    float chosen[lanes];
    for (std::size_t k = 0; k < market_.size(); ++k) {
        if (batch.counts[k] == 0 || !(rates_[k] > 0)) {
            continue;
        }
        scan.bids = listed.bids(k).data;
        scan.count = batch.counts[k];
        scan.cumulative = market_[k].curve == Curve::SecondPrice;
        scan.rate = rates_[k] * listed.top_chance(k);
        const std::size_t weighed = scan_table(scan, sums, with_jacobian ? chosen : nullptr);
        batch.work += options::menu_work + options::price_work * static_cast<double>(weighed);
        for (std::size_t i = 0; with_jacobian && i < lanes; ++i) {
            if (chosen[i] >= 0) {
                const Moments &price = listed.moments(k, static_cast<std::uint32_t>(chosen[i]));
                for (std::size_t power = 0; power < price.size(); ++power) {
                    paid[i][power] += rates_[k] * price[power];
                }
            }
        }
    }
    for (std::size_t i = 0; i < results; ++i) {
        if (const std::size_t node = batch.first + i % lanes; node < batch.last) {
            growth[place(node) - i / lanes] = unit_ * sums[i];
        }
    }
    if (with_jacobian) {
        equal ? set_moves(batch, paid) : set_rows(batch, paid, landings);
    }
}

void Tabled::set_rows(const Batch &batch, const Moments *paid, Landings &landings) {
    landings.sums.resize(4 * std::size_t{lane_group} * axis_.nodes.size());
    for (std::size_t first = batch.first; first < batch.last; first += lane_group) {
        const std::size_t last = std::min(first + lane_group, batch.last);
        for (std::size_t node = first; node < last; ++node) {
            const TwoPoints clicks(paid[node - batch.first]);
            for (std::size_t i = 0; i < clicks.node.size(); ++i) {
                const std::size_t interval = axis_.find(axis_.nodes[node] - clicks.node[i], node - 1);
                const double depth = (axis_.nodes[interval + 1] - axis_.nodes[node]) + clicks.node[i];
                landings.add(node - 1 - interval, node - first, powers(depth), clicks.weight[i]);
            }
        }
        jacobian_.set_rows(first, last, landings, interpolant_);
        landings.clear();
    }
}

// J need only be near the truth, so a budget just under a node takes the node's bids, and their prices are spread
// evenly. A few exact prices would make J echo ripples that the real ones damp.
void Tabled::set_moves(const Batch &batch, const Moments *paid_at) {
    const double per_cell = 1 / axis_.nodes[1];
    for (std::size_t own = 2 * batch.first - 1; own < 2 * batch.last - 1; ++own) {
        const Moments &paid = paid_at[(own + 1) / 2 - batch.first];
        const double per_click = paid[0] > 0 ? per_cell / paid[0] : 0;
        const double mean = paid[1] * per_click;
        const double half = std::sqrt(3 * std::max(paid[2] * per_click * per_cell - mean * mean, 0.0));
        // A price of whole cells keeps a budget on its own side of a jump.
        const double left = std::max(
            budgets_[own] * per_cell + (own % 2 == 0 ? options::side_of_jump : -options::side_of_jump) - mean, 0.0);
        moves_[own] = {paid[0], left, std::min({half, left, mean - 2})};
    }
}

// A budget only falls, so on the equal cells each unknown follows from those below it.
void Tabled::solve(double step, std::vector<double> &x) {
    const auto area_under = [&](double position) {
        const auto cell = static_cast<std::ptrdiff_t>(position);
        const double *area = areas_.data() + cell;
        return area[0] + (position - static_cast<double>(cell)) * (area[1] - area[0]);
    };
    for (std::size_t own = 1; own <= place(axis_.uniform); ++own) {
        const Move &move = moves_[own];
        double sum = x[own];
        double kept = 1;
        if (move.half > 1) {
            const double mean =
                (area_under(move.left + move.half) - area_under(move.left - move.half)) / (2 * move.half);
            sum += step * move.clicks * mean;
            kept += step * move.clicks;
        } else {
            const auto cell = static_cast<std::size_t>(move.left);
            const double upper = move.left - static_cast<double>(cell);
            for (std::size_t end = 0; end < 2 && 2 * cell + end < own; ++end) {
                const double weight = step * move.clicks * (end == 0 ? 1 - upper : upper);
                sum += weight * x[2 * cell + end];
                kept += weight;
            }
        }
        x[own] = sum / kept;
        if (own % 2 == 1) {
            areas_[own / 2 + 1] = areas_[own / 2] + (x[own - 1] + x[own]) / 2;
        }
    }
    for (std::size_t node = 0; node < at_nodes_.size(); ++node) {
        at_nodes_[node] = x[place(node)];
    }
    jacobian_.solve(step, at_nodes_);
    for (std::size_t node = axis_.uniform + 1; node < at_nodes_.size(); ++node) {
        x[place(node)] = at_nodes_[node];
    }
}

} // namespace bidopt
