#include "model/market.hpp"

#include "kernels/math.hpp"
#include "options.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <stdexcept>

namespace bidopt {
namespace {

void require(bool holds) {
    if (!holds) {
        throw std::invalid_argument("the campaign's columns do not fit together");
    }
}

// Offsets that cut `total` items into consecutive ranges.
void require_offsets(const View<std::int64_t> &starts, std::size_t total) {
    require(starts.size >= 1 && starts[0] == 0 && total < std::numeric_limits<std::uint32_t>::max());
    require(std::is_sorted(starts.data, starts.data + starts.size));
    require(static_cast<std::size_t>(starts[starts.size - 1]) == total);
}

void require_shapes(const Columns &c) {
    const std::size_t n = c.rate.size;
    require(c.value.size == n && c.kind.size == n && c.law.size == n && c.params.size == 3 * n);
    require(c.bid_low.size == n && c.bid_high.size == n && c.point_start.size == n + 1);
    require(c.point_chance.size == c.point_bid.size && c.point_price.size == c.point_bid.size);
    require(c.law_weight.size == c.law_ratio.size && c.traffic.size >= 1);
    require(c.profiles.size == 0 || c.profiles.size == n * c.traffic.size);
    require_offsets(c.point_start, c.point_bid.size);
    require_offsets(c.law_start, c.law_ratio.size);
}

} // namespace

Market::Market(const Columns &columns, const Rules &rules) : Market(rules) {
    require_shapes(columns);
    read_laws(columns);
    traffic_.assign(columns.traffic.data, columns.traffic.data + columns.traffic.size);
    profiles_.assign(columns.profiles.data, columns.profiles.data + columns.profiles.size);
    points_.resize(columns.point_bid.size);
    keywords_.reserve(columns.rate.size);
    const auto lowest = [&](double limit) { return std::max(ticks_.up(limit), ticks_.step()); };
    const auto highest = [&](double limit) { return limit < unlimited ? ticks_.down(limit) : unlimited; };
    const double low = lowest(rules.min_bid);
    const double high = highest(rules.max_bid);
    for (std::size_t k = 0; k < columns.rate.size; ++k) {
        require(columns.kind[k] >= 0 && columns.kind[k] <= static_cast<int>(Curve::SecondPrice));
        require(columns.law[k] >= 0 && static_cast<std::size_t>(columns.law[k]) < laws_.size());
        Keyword keyword{columns.rate[k],
                        columns.value[k],
                        columns.bid_low[k] > low ? lowest(columns.bid_low[k]) : low,
                        columns.bid_high[k] < high ? highest(columns.bid_high[k]) : high,
                        {columns.params[3 * k], columns.params[3 * k + 1], columns.params[3 * k + 2]},
                        static_cast<std::uint32_t>(columns.point_start[k]),
                        static_cast<std::uint32_t>(columns.point_start[k + 1]),
                        static_cast<std::uint32_t>(columns.law[k]),
                        static_cast<Curve>(columns.kind[k]),
                        false};
        if (keyword.curve == Curve::Logistic) {
            keyword.shape[1] = math::log<true>(keyword.shape[1]);
        } else if (!keyword.parametric()) {
            require(keyword.last > keyword.first);
            read_points(columns, keyword);
            keyword.own_prices =
                !std::equal(columns.point_bid.data + keyword.first, columns.point_bid.data + keyword.last,
                            columns.point_price.data + keyword.first);
            // Nothing more is won above the last point. A market that is always free still needs a positive bid.
            const double enough = ticks_.up(points_[keyword.last - 1].bid);
            keyword.high = std::min(keyword.high, std::max({enough, keyword.low, enough > 0 ? 0 : 1e-9}));
        }
        keywords_.push_back(keyword);
    }
}

void Market::read_laws(const Columns &columns) {
    atoms_.reserve(columns.law_ratio.size);
    laws_.reserve(columns.law_start.size - 1);
    for (std::size_t l = 0; l + 1 < columns.law_start.size; ++l) {
        Law law{};
        law.first = static_cast<std::uint32_t>(columns.law_start[l]);
        law.last = static_cast<std::uint32_t>(columns.law_start[l + 1]);
        require(law.last > law.first);
        for (std::size_t i = law.first; i < law.last; ++i) {
            atoms_.push_back({columns.law_ratio[i], columns.law_weight[i]});
            add_moments(law.moments, columns.law_weight[i], columns.law_ratio[i]);
        }
        law.gauss = TwoPoints(law.moments);
        law.highest = atoms_.back().ratio;
        law.spread = law.highest - atoms_[law.first].ratio;
        laws_.push_back(law);
    }
}

void Market::read_points(const Columns &columns, const Keyword &keyword) {
    for (std::size_t i = keyword.first; i < keyword.last; ++i) {
        points_[i] = {columns.point_bid[i], columns.point_chance[i], columns.point_price[i], keyword.last};
    }
    if (keyword.curve == Curve::SecondPrice) {
        won_.resize(points_.size());
        Moments sums{};
        for (std::size_t i = keyword.first; i < keyword.last; ++i) {
            add_moments(sums, columns.point_chance[i], points_[i].price);
            won_[i] = sums;
            points_[i].chance = sums[0];
        }
        return;
    }
    for (std::uint32_t i = keyword.last - 1; i-- > keyword.first;) {
        const Point before = i > keyword.first ? points_[i - 1] : Point{};
        const Point &here = points_[i];
        const Point &after = points_[i + 1];
        // Strict, so that a flat stretch, whose slope says nothing about what follows, ends the run.
        const bool concave = (after.chance - here.chance) * (here.price - before.price) <
                             (here.chance - before.chance) * (after.price - here.price) * (1 + 1e-9);
        points_[i].concave_until = concave ? after.concave_until : i;
    }
}

Market Market::sample(const std::vector<std::size_t> &chosen, const std::vector<double> &scale) const {
    Market part(Rules{0, unlimited, ticks_.step(), cost_weight_});
    part.traffic_ = traffic_;
    for (std::size_t i = 0; i < chosen.size(); ++i) {
        Keyword keyword = keywords_[chosen[i]];
        keyword.rate *= scale[i];

        Law law = laws_[keyword.law];
        const auto first_atom = static_cast<std::uint32_t>(part.atoms_.size());
        part.atoms_.insert(part.atoms_.end(), atoms_.begin() + law.first, atoms_.begin() + law.last);
        law.first = first_atom;
        law.last = static_cast<std::uint32_t>(part.atoms_.size());
        keyword.law = static_cast<std::uint32_t>(part.laws_.size());
        part.laws_.push_back(law);

        const auto first_point = static_cast<std::uint32_t>(part.points_.size());
        for (std::size_t p = keyword.first; p < keyword.last; ++p) {
            part.points_.push_back(points_[p]);
            part.points_.back().concave_until = points_[p].concave_until - keyword.first + first_point;
            part.won_.push_back(keyword.curve == Curve::SecondPrice ? won_[p] : Moments{});
        }
        keyword.first = first_point;
        keyword.last = static_cast<std::uint32_t>(part.points_.size());
        part.keywords_.push_back(keyword);
        if (own_profiles()) {
            part.profiles_.insert(part.profiles_.end(), traffic(chosen[i]), traffic(chosen[i]) + slices());
        }
    }
    return part;
}

Market Market::reshaped(const std::vector<std::size_t> &chosen, const std::vector<double> &scale) const {
    std::vector<double> means(chosen.size());
    for (std::size_t i = 0; i < scale.size(); ++i) {
        means[i / slices()] += scale[i] / static_cast<double>(slices());
    }
    Market part = sample(chosen, means);
    for (std::size_t i = 0; i < scale.size(); ++i) {
        part.profiles_[i] = scale[i] > 0 ? scale[i] / means[i / slices()] : 0;
    }
    return part;
}

Market Market::with_keywords(const std::vector<Rivals> &keywords) const {
    Market made(Rules{0, unlimited, 0, cost_weight_});
    made.traffic_ = traffic_;
    made.atoms_ = {{1, 1}};
    made.laws_ = {{TwoPoints(powers(1)), powers(1), 1, 0, 0, 1}};
    for (const Rivals &rivals : keywords) {
        const double rate = std::accumulate(rivals.clicks.begin(), rivals.clicks.end(), 0.0);
        const auto first = static_cast<std::uint32_t>(made.points_.size());
        const auto last = static_cast<std::uint32_t>(first + rivals.prices.size());
        Moments sums{};
        for (std::size_t i = 0; i < rivals.prices.size(); ++i) {
            add_moments(sums, rivals.clicks[i] / rate, rivals.prices[i]);
            made.won_.push_back(sums);
            made.points_.push_back({rivals.prices[i], sums[0], rivals.prices[i], last});
        }
        const double high = std::max(rivals.prices.back(), options::least_bid);
        made.keywords_.push_back({rate, rivals.value, 0, high, {}, first, last, 0, Curve::SecondPrice, false});
    }
    return made;
}

Market Market::without_ticks() const {
    Market relaxed = *this;
    relaxed.ticks_ = Ticks(0);
    for (Keyword &keyword : relaxed.keywords_) {
        keyword.low = keyword.low > ticks_.step() ? keyword.low : 0;
    }
    return relaxed;
}

std::size_t Market::points_reached(const Keyword &keyword, double bid) const {
    const double forgiving = bid * (1 + 1e-12); // a bid of three ticks must meet a price of 3 * tick
    const Point *end = std::upper_bound(points_.data() + keyword.first, points_.data() + keyword.last, forgiving,
                                        [](double amount, const Point &point) { return amount < point.bid; });
    return static_cast<std::size_t>(end - points_.data());
}

double Market::interpolate(const Keyword &keyword, double bid, double Point::*field) const {
    const std::size_t next = points_reached(keyword, bid);
    if (next == keyword.last) {
        return points_[next - 1].*field;
    }
    const Point left = next > keyword.first ? points_[next - 1] : Point{};
    const Point &right = points_[next];
    return left.*field + (right.*field - left.*field) * std::max(bid - left.bid, 0.0) / (right.bid - left.bid);
}

double Market::chance(const Keyword &keyword, double bid) const {
    if (!(bid > 0)) {
        return 0;
    }
    switch (keyword.curve) {
    case Curve::BetaPosition:
        return math::beta_chance(std::min(bid, unlimited), keyword.shape[0], keyword.shape[1]);
    case Curve::Logistic:
        return math::logistic_chance(bid, keyword.shape[0], keyword.shape[1], keyword.shape[2]);
    case Curve::Tabulated:
        return interpolate(keyword, bid, &Point::chance);
    case Curve::SecondPrice:
        break;
    }
    const std::size_t end = points_reached(keyword, bid);
    return end > keyword.first ? points_[end - 1].chance : 0;
}

double Market::first_useful_bid(const Keyword &keyword) const {
    double bid = 0;
    if (keyword.curve == Curve::SecondPrice) {
        const bool free = has_free_clicks(keyword) && keyword.last - keyword.first > 1;
        bid = point(keyword.first + (free ? 1 : 0)).price;
    } else if (keyword.curve == Curve::Tabulated) {
        std::size_t i = keyword.first;
        while (i < keyword.last && point(i).chance == 0) {
            ++i;
        }
        if (i > keyword.first && i < keyword.last) {
            const double foot = point(i - 1).bid;
            const bool cliff = point(i).bid < foot * (1 + options::cliff_width);
            bid = ticks_.any() ? ticks_.down(foot) + ticks_.step() : (cliff ? point(i).bid : foot);
        }
    }
    return std::max(ticks_.up(bid), keyword.low);
}

double Market::list_price(const Keyword &keyword, double bid) const {
    return keyword.own_prices ? std::min(interpolate(keyword, bid, &Point::price), bid) : bid;
}

Moments Market::price_moments(const Keyword &keyword, double bid, double chance) const {
    if (keyword.curve == Curve::SecondPrice) {
        return chance > 0 ? won_[points_reached(keyword, bid) - 1] : Moments{};
    }
    const double price = list_price(keyword, bid);
    const Moments &ratio = law(keyword).moments;
    return {chance, chance * price * ratio[1], chance * price * price * ratio[2],
            chance * price * price * price * ratio[3]};
}

Outcome Market::outcome(const Keyword &keyword, double bid) const {
    const double clicks = chance(keyword, bid);
    return {clicks, price_moments(keyword, bid, clicks)[1]};
}

} // namespace bidopt
