#include "solver/bids/ladders.hpp"

#include "runtime/dispatch.hpp"
#include "search/axis.hpp"
#include "solver/bids/listing.hpp"
#include "solver/work.hpp"

#include <algorithm>
#include <cmath>

namespace bidopt {
namespace {

constexpr std::size_t margin = 2 * std::size_t{batch_size};

void require_room(double taps) {
    if (taps > static_cast<double>(options::most_taps)) {
        throw LimitExceeded("the keywords have too many allowed bids and prices for this grid (the limit is 40,000,000 "
                            "in all); use a coarser tick, a max_bid or fewer budget cells");
    }
}

// Adds a tap to those from `begin` on. One with the same offset can only be among the last few.
void merge(std::vector<Tap> &taps, std::size_t begin, const Tap &tap) {
    for (std::size_t t = taps.size(); t > begin && t + 4 > taps.size(); --t) {
        if (taps[t - 1].offset == tap.offset) {
            taps[t - 1].weight += tap.weight;
            return;
        }
    }
    if (tap.weight != 0 || taps.size() == begin) {
        taps.push_back(tap);
    }
}

} // namespace

Ladders::Ladders(const Market &market, double width, std::size_t cells, const Shape &shape, Team &team)
    : market_(market), width_(width), cells_(cells), shape_(shape), starts_{0},
      padded_((shape.between == Between::Jumps ? 2 : 1) * (cells + 1 + 2 * margin)),
      limits_(padded_.size() - (cells + 1 + 2 * margin)) {
    const std::size_t batches = cells / batch_size + 1;
    require_room(static_cast<double>(batches) * static_cast<double>(market.size()) / 4);
    hints_.resize(batches * market.size());
    std::vector<double> bids;
    for (std::size_t k = 0; k < market.size() && cells > 0; ++k) {
        const Keyword &keyword = market[k];
        list_bids(keyword, bids);
        double reached = 0;
        std::size_t next_point = keyword.first;
        for (const double bid : bids) {
            const double chance = market.chance(keyword, bid);
            if (chance > reached) { // otherwise a lower bid clicks as often
                add_rung(keyword, bid, chance, next_point);
                reached = chance;
                require_room(static_cast<double>(taps_.size() + jump_taps_.size() + 3 * rungs_.size()));
            }
        }
        starts_.push_back(rungs_.size());
        team.report(0);
    }
}

void Ladders::list_bids(const Keyword &keyword, std::vector<double> &bids) const {
    bids.clear();
    const Ticks &ticks = market_.ticks();
    double top = std::min(keyword.high, ticks.down(width_ * static_cast<double>(cells_)));
    if (keyword.curve != Curve::SecondPrice && !keyword.own_prices && market_.cost_weight() > 0) {
        // Remark 1: no bid is worth more than value / rho.
        const double break_even = keyword.value / (market_.cost_weight() * market_.law(keyword).moments[1]);
        top = std::min(top, ticks.down(break_even));
    }
    if (!(keyword.rate > 0 && keyword.value > 0 && top > 0) || top < keyword.low) {
        return;
    }
    const auto add = [&](double bid) {
        if (bid > 0 && bid <= top * (1 + options::rounding_error)) {
            bids.push_back(std::clamp(bid, keyword.low, top));
        }
    };
    add(keyword.low);
    for (std::size_t i = keyword.first; i < keyword.last; ++i) {
        const double bid = market_.point(i).bid;
        add(bid > 0 ? ticks.up(bid) : std::max(keyword.low, std::min(options::free_bid * width_, top)));
        if (keyword.curve == Curve::Tabulated) {
            add(ticks.down(bid));
        }
    }
    if (keyword.curve != Curve::SecondPrice) {
        const double step = shape_.bid_step;
        const Law &law = market_.law(keyword);
        const bool scattered = shape_.between == Between::Cubics || keyword.own_prices || law.last - law.first > 2;
        const double share = scattered ? shape_.share : 0;
        require_room(3 * (top - keyword.low) / (step + share * top));
        double steps = std::floor(keyword.low / step) + 1;
        while (steps * step < top) {
            add(ticks.down(steps * step));
            steps += std::max(std::floor(share * (steps - keyword.low / step)), 1.0);
        }
        add(top);
    }
    std::sort(bids.begin(), bids.end());
}

void Ladders::add_rung(const Keyword &keyword, double bid, double chance, std::size_t &next_point) {
    const double spend = market_.price_moments(keyword, bid, chance)[1];
    Rung rung{chance, chance * keyword.value - market_.cost_weight() * spend,
              std::max<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(std::ceil(
                                           bid / width_ * (1 - options::rounding_error) - options::summed_rounding)),
                                       1),
              taps_.size(), 0};
    if (limits_ > 0) {
        jump_rungs_.push_back(rung);
        jump_rungs_.back().tap_begin = jump_taps_.size();
    }
    each_price(market_, keyword, bid, chance, next_point,
               [&](double price, double weight) { add_taps(rung, price, weight); });
    rung.tap_end = taps_.size();
    rungs_.push_back(rung);
    if (limits_ > 0) {
        jump_rungs_.back().tap_end = jump_taps_.size();
    }
}

// Shares a price between the nodes around where it lands. Prices must come in rising order.
void Ladders::add_taps(const Rung &rung, double price, double weight) {
    const double position = std::min(price / width_, static_cast<double>(rung.first_cell));
    const double nearest = std::round(position);
    const bool on_node = std::abs(position - nearest) <= options::rounding_error * nearest;
    const double whole = on_node ? nearest : std::floor(position);
    const double share = on_node ? 0 : position - whole;
    const auto offset = static_cast<std::ptrdiff_t>(whole);
    if (shape_.between == Between::Cubics && !on_node) {
        // Lagrange's weights. Within a cell of the budget they are a quadratic's, which needs no higher node.
        const double bend = weight * share * (share - 1) / 2;
        const double upper = offset > 0 ? bend * (2 - share) / 3 : 0;
        const double lower = bend - upper;
        if (offset > 0) {
            merge(taps_, rung.tap_begin, {upper, offset - 1});
        }
        merge(taps_, rung.tap_begin, {weight * (1 - share) - 2 * upper + lower, offset});
        merge(taps_, rung.tap_begin, {weight * share + upper - 2 * lower, offset + 1});
        merge(taps_, rung.tap_begin, {lower, offset + 2});
        return;
    }
    merge(taps_, rung.tap_begin, {weight * (1 - share), offset});
    merge(taps_, rung.tap_begin, {weight * share, offset + 1});
    if (limits_ > 0) {
        const std::size_t begin = jump_rungs_.back().tap_begin;
        merge(jump_taps_, begin, {weight * (1 - share), offset + (on_node ? 0 : static_cast<std::ptrdiff_t>(limits_))});
        merge(jump_taps_, begin, {weight * share, offset + 1});
    }
}

void Ladders::load(const double *values, bool may_fall) {
    double *nodes = &padded_[limits_ + margin];
    std::copy(values, values + cells_ + 1, nodes);
    std::fill_n(nodes + cells_ + 1, margin, values[cells_]);
    if (limits_ > 0) {
        for (std::size_t i = 0; i < cells_; ++i) {
            padded_[margin + i + 1] = limit_below(values, i, cells_);
        }
        std::fill_n(&padded_[margin + cells_ + 1], margin, values[cells_]);
    }
    slack_ = 0;
    double highest = 0;
    for (std::size_t j = 0; j <= cells_ && may_fall; ++j) {
        highest = std::max(highest, values[j]);
        slack_ = std::max(slack_, highest - values[j]);
    }
}

std::size_t Ladders::scan(std::size_t k, std::size_t first, double *gain, double *rung) {
    const std::size_t count = starts_[k + 1] - starts_[k];
    if (count == 0) {
        std::fill(gain, gain + batch_size, 0.0);
        std::fill(rung, rung + batch_size, -1.0);
        return 0;
    }
    std::uint32_t &hint = hints_[first / batch_size * market_.size() + k];
    const bool cumulative = market_[k].curve == Curve::SecondPrice;
    const LadderScan ladder{&padded_[limits_ + margin],
                            &(limits_ > 0 ? jump_rungs_ : rungs_)[starts_[k]],
                            (limits_ > 0 ? jump_taps_ : taps_).data(),
                            count,
                            hint,
                            cumulative,
                            slack_};
    const std::size_t work = kernels().scan(ladder, static_cast<std::ptrdiff_t>(first), gain, rung);
    hint = static_cast<std::uint32_t>(std::max(rung[lane_group], 0.0));
    return work;
}

View<Tap> Ladders::taps(std::size_t k, const Rung &rung) const {
    const std::size_t begin = market_[k].curve == Curve::SecondPrice ? rungs_[starts_[k]].tap_begin : rung.tap_begin;
    return {&taps_[begin], rung.tap_end - begin};
}

} // namespace bidopt
