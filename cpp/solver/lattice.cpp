#include "solver/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>

namespace bidopt {
namespace {

// The greatest common divisor of real amounts, or 0 once it would be under 1/100,000 of the first.
class Divisor {
  public:
    void add(double amount) {
        if (!(amount > 0) || parts_ == 0) {
            return;
        }
        first_ = first_ > 0 ? first_ : amount;
        const double count = amount / first_ * parts_;
        // The denominators of the continued fraction of `count`, until one makes it whole.
        double rest = count;
        double denominator = 1;
        double previous = 0;
        while (std::abs(count * denominator - std::round(count * denominator)) > 1e-11 * count * denominator) {
            rest = 1 / (rest - std::floor(rest));
            const double next = std::floor(rest) * denominator + previous;
            previous = denominator;
            denominator = next;
            if (!(parts_ * denominator <= 1e5)) {
                give_up();
                return;
            }
        }
        parts_ *= denominator;
    }

    void give_up() { parts_ = 0; }
    [[nodiscard]] bool failed() const { return parts_ == 0; }
    [[nodiscard]] double value() const { return parts_ > 0 ? first_ / parts_ : 0; }

  private:
    double first_ = 0;
    double parts_ = 1;
};

} // namespace

Lattice::Lattice(const Market &market, const Frontier &frontier, double budget, double negligible) {
    // One more bid afforded is one more click at most, and no more than that much budget earns on average.
    std::unordered_map<double, double> dearest_click;
    double recent_bid = 0;
    double *recent = nullptr;
    for (std::size_t k = 0; k < market.size(); ++k) {
        const double bid = market.first_useful_bid(market[k]);
        if (bid > 0 && bid <= budget * (1 + 1e-9) && market[k].rate > 0) {
            recent = recent != nullptr && bid == recent_bid ? recent : &dearest_click[bid];
            recent_bid = bid;
            *recent = std::max(*recent, market[k].value);
        }
    }
    std::vector<double> matter;
    for (const auto &[bid, value] : dearest_click) {
        const double jump = std::min(value, frontier.profit(bid));
        if (jump > negligible) {
            matter.push_back(bid);
        } else {
            ignored = std::max(ignored, jump);
        }
    }
    // Free clicks make V jump at the first bid allowed, even if no charged click matters.
    for (std::size_t k = 0; k < market.size() && matter.empty(); ++k) {
        const Keyword &keyword = market[k];
        if (market.has_free_clicks(keyword) && keyword.low <= budget && keyword.rate * keyword.value > 0 &&
            frontier.profit(std::max(keyword.low, 1e-9 * budget)) > negligible) {
            const double charged = market.first_useful_bid(keyword);
            matter.push_back(keyword.low > 0 ? keyword.low : (charged > 0 ? charged : budget));
        }
    }
    if (matter.empty()) {
        return;
    }
    std::sort(matter.begin(), matter.end());
    first = matter.front();
    last = matter.back();

    const Ticks &ticks = market.ticks();
    Divisor bids;
    Divisor prices;
    Divisor lowest_prices;
    exact = true;
    for (const double bid : matter) {
        bids.add(bid);
        prices.add(bid);
        lowest_prices.add(bid);
    }
    for (std::size_t k = 0; k < market.size(); ++k) {
        const Keyword &keyword = market[k];
        if (!(keyword.rate > 0 && keyword.value > 0)) {
            continue;
        }
        if (keyword.curve == Curve::SecondPrice) {
            for (std::size_t i = keyword.first; i < keyword.last; ++i) {
                const double bid = std::max(ticks.up(market.point(i).price), keyword.low);
                bids.add(bid);
                prices.add(bid);
                prices.add(market.point(i).price);
            }
            lowest_prices.give_up();
            free = free || (keyword.low == 0 && market.has_free_clicks(keyword));
            continue;
        }
        const double lowest_bid = market.first_useful_bid(keyword);
        const double step = ticks.any() ? ticks.step() : lowest_bid;
        exact = exact && ticks.any();
        bids.add(step);
        prices.add(step);
        const Law &law = market.law(keyword);
        for (std::size_t i = law.first; i < law.last && !lowest_prices.failed(); ++i) {
            lowest_prices.add(market.list_price(keyword, lowest_bid) * market.atom(i).ratio);
        }
        const auto add_prices = [&](double list_price) {
            for (std::size_t i = law.first; i < law.last; ++i) {
                prices.add(list_price * market.atom(i).ratio);
            }
        };
        if (!keyword.own_prices) {
            add_prices(step);
            for (std::size_t i = keyword.first; i < keyword.last && !ticks.any() && keyword.last - keyword.first <= 16;
                 ++i) {
                bids.add(market.point(i).bid); // V has corners at these
                add_prices(market.point(i).bid);
            }
        } else if (ticks.any() && keyword.high < 1000 * step) {
            for (int n = 0; keyword.low + n * step < keyword.high + step / 2 && !prices.failed(); ++n) {
                add_prices(market.list_price(keyword, keyword.low + n * step));
            }
        } else {
            prices.give_up();
        }
    }
    unit = prices.value() / (free ? 2 : 1);
    exact = exact && unit > 0;
    base = bids.value() * 128 >= first ? bids.value() : first;
    grain = unit;
    if (!reachable()) {
        grain = last <= 250 * lowest_prices.value() ? lowest_prices.value() : 0;
        base = grain > 0 ? first : base;
        first = std::max(first, last / 16); // cells need not be much finer than the prices that matter most
    }
}

double Lattice::cell(double wanted) const {
    const double least = std::max(std::ceil(base / wanted - 1e-6), 1.0);
    if (grain == 0) {
        return wanted > base ? base * std::floor(wanted / base) : base / least;
    }
    const auto units = std::lround(base / grain);
    if (least >= static_cast<double>(units)) {
        return exact && reachable() ? grain : grain / std::ceil(grain / wanted - 1e-6);
    }
    auto parts = static_cast<long>(least);
    while (units % parts != 0) {
        ++parts;
    }
    return parts == units ? grain : base / static_cast<double>(parts);
}

} // namespace bidopt
