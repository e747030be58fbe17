#include "solver/bids/menus.hpp"

#include "solver/work.hpp"

#include <algorithm>
#include <cmath>

namespace bidopt {

Menus::Menus(const Market &market, const Axis &axis, const Range &range, const PriceRows *rows, double unit, Team &team)
    : market_(market), axis_(axis), rows_(rows), unit_(unit) {
    const double budget = market.ticks().down(rows != nullptr ? axis_.nodes.back() : axis_.nodes[axis_.uniform]);
    const std::vector<double> amounts =
        spaced(std::min(*std::max_element(range.tops.begin(), range.tops.end()), budget), range.spacing);
    for (std::size_t k = 0; k < market.size(); ++k) {
        listing_.fill(market, market[k], std::min(range.tops[k], budget), amounts);
        add_keyword(market[k]);
        if (prices_.size() + jumps_.size() + 4 * bids_.size() > options::most_taps) {
            throw LimitExceeded("the keywords have too many bids and prices to fit in memory");
        }
        team.report(0);
    }
}

// Rising bids from 0 to at least `to`. They are multiples or equal parts of the first cell, so that a whole budget can
// be bid, and prices land on nodes if any can.
std::vector<double> Menus::spaced(double to, double spacing) const {
    const Ticks &ticks = market_.ticks();
    const double cell =
        axis_.uniform > 0 ? std::max(axis_.nodes[1], ticks.step()) : (ticks.any() ? ticks.step() : axis_.nodes[1]);
    const double most_parts =
        ticks.any() ? std::ceil(cell / ticks.step() - options::summed_rounding) : options::bids_in_middle_cell;
    std::vector<double> amounts;
    double cells = 0;
    do {
        const double parts = std::min(std::ceil(1 / (spacing * std::max(cells, options::first_cell_bid))), most_parts);
        for (int part = 0; part < parts; ++part) {
            amounts.push_back(ticks.down((cells + part / parts) * cell));
        }
        cells += rows_ != nullptr ? std::max(std::round(spacing * cells), 1.0) : 1;
    } while (amounts.back() < to);
    const auto sorted = static_cast<std::ptrdiff_t>(amounts.size());
    for (std::size_t node = axis_.uniform + 1; rows_ != nullptr && node < axis_.nodes.size() && axis_.nodes[node] < to;
         ++node) {
        amounts.push_back(ticks.down(axis_.nodes[node]));
    }
    std::inplace_merge(amounts.begin(), amounts.begin() + sorted, amounts.end());
    return amounts;
}

void Menus::add_keyword(const Keyword &keyword) {
    const double top_chance = top_chances_.emplace_back(listing_.chances.empty() ? 0 : listing_.chances.back());
    double reached = options::rounding_error * top_chance;
    std::size_t node = 1;
    std::size_t next_point = keyword.first;
    for (std::size_t i = 0; i < listing_.bids.size(); ++i) {
        const double bid = listing_.bids[i];
        if (!(listing_.chances[i] > reached)) {
            continue; // a lower bid clicks as often
        }
        // Whether bids a hair lower are allowed, and do as well.
        const bool gradual = !market_.ticks().any() && keyword.curve != Curve::SecondPrice &&
                             bids_.size() > starts_.back() && bid > listing_.bids[i - 1] * (1 + options::cliff_width);
        reached = listing_.chances[i];
        while (node < axis_.intervals() && axis_.nodes[node] * (1 + options::rounding_error) < bid) {
            ++node;
        }
        const bool whole_budget = bid >= axis_.nodes[node] * (1 - options::rounding_error) && !gradual;
        const Moments &price = moments_.emplace_back(market_.price_moments(keyword, bid, reached));
        TableBid &made = bids_.emplace_back();
        made.profit =
            static_cast<float>((reached * keyword.value - market_.cost_weight() * price[1]) / (top_chance * unit_));
        made.chance = static_cast<float>(reached / top_chance);
        made.first_node[0] = static_cast<std::int32_t>(node);
        made.first_node[1] = made.first_node[0] + (whole_budget ? 1 : 0);
        made.first_price = static_cast<std::uint32_t>(prices_.size());
        made.first_jump = static_cast<std::uint32_t>(jumps_.size());
        add_prices(keyword, bid, reached, gradual, next_point);
        made.end_price = static_cast<std::uint32_t>(prices_.size());
        made.end_jump = static_cast<std::uint32_t>(jumps_.size());
        made.plain_from = made.end_jump > made.first_jump ? INT32_MAX : made.first_node[1];
    }
    starts_.push_back(bids_.size());
    add_bounds(starts_.size() - 2);
}

// A dearer bid takes at least as much from V with each click, and its clicks cost more money. So if one clicks 1 + x
// times as often as a bid that gains g, it gains at most g + x (g - c), where c is what the extra money comes to.
void Menus::add_bounds(std::size_t k) {
    const std::size_t end = starts_[k + 1];
    const double weight = market_.cost_weight() / (top_chances_[k] * unit_);
    for (std::size_t b = starts_[k]; b < end; b += narrow_bound) {
        const Moments &own = moments_[b];
        const double per_click = 1 / own[0];
        double cost = unlimited;
        std::size_t next = b + 1;
        for (std::size_t wide = 0; wide <= ((b - starts_[k]) % wide_bound == 0 ? 1 : 0); ++wide) {
            for (; next < std::min(b + (wide > 0 ? wide_bound : narrow_bound), end); ++next) {
                const double times = moments_[next][0] * per_click;
                cost =
                    std::min(cost, (moments_[next][1] - times * own[1]) / std::max(times - 1, options::rounding_error));
            }
            const double lift = moments_[next - 1][0] * per_click;
            bids_[b].lift[wide] = static_cast<float>(lift);
            bids_[b].toll[wide] =
                static_cast<float>(std::clamp(weight * cost * (lift - 1), 0.0, double{options::out_of_reach}));
        }
    }
}

void Menus::add_prices(const Keyword &keyword, double bid, double chance, bool gradual, std::size_t &next_point) {
    const double scale = 1 / top_chances_.back();
    const auto add = [&](double price, double weight) { add_price(price, scale * weight, gradual); };
    const Law &law = market_.law(keyword);
    if (rows_ == nullptr || keyword.curve == Curve::SecondPrice || law.last - law.first <= 2) {
        each_price(market_, keyword, bid, chance, next_point, add);
        return;
    }
    // V is smooth above the equal cells, so two Gauss nodes stand for the law.
    const double price = market_.list_price(keyword, bid);
    add(law.gauss.node[0] * price, chance * law.gauss.weight[0]);
    add(law.gauss.node[1] * price, chance * law.gauss.weight[1]);
}

void Menus::add_price(double amount, double chance, bool gradual) {
    cheapest_ = std::min(cheapest_, amount);
    dearest_ = std::max(dearest_, amount);
    const auto shared = [&](std::ptrdiff_t offset, double upper) {
        return TablePrice{static_cast<std::int32_t>(offset), static_cast<float>(chance * (1 - upper)),
                          static_cast<float>(chance * upper)};
    };
    if (rows_ != nullptr) {
        const std::size_t row = rows_->row_under(amount);
        const double lower = rows_->price(row);
        prices_.push_back(
            shared(static_cast<std::ptrdiff_t>(row) * table_lanes, (amount - lower) / (rows_->price(row + 1) - lower)));
        return;
    }
    const double cells = amount / axis_.nodes[1];
    const auto whole =
        static_cast<std::ptrdiff_t>(cells * (1 - options::rounding_error) + 1); // down to the cell where it lands
    const double upper = static_cast<double>(whole) - cells;
    if (amount > 0 && (upper > options::past_rounding * cells || gradual)) {
        prices_.push_back(shared(-whole, std::clamp(upper, 0.0, 1.0)));
        return;
    }
    const std::ptrdiff_t landing = amount > 0 ? -whole : 0;
    prices_.push_back(shared(landing - 1, 1));
    jumps_.push_back(shared(2 * CellRows(axis_).next_row - 1 + landing, 0));
}

} // namespace bidopt
