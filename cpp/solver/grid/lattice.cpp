#include "solver/grid/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <unordered_map>

namespace bidopt {
namespace {

// The greatest common divisor of real amounts, or 0 once it would be too small a part of the first.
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
        while (std::abs(count * denominator - std::round(count * denominator)) >
               options::past_rounding * count * denominator) {
            rest = 1 / (rest - std::floor(rest));
            const double next = std::floor(rest) * denominator + previous;
            previous = denominator;
            denominator = next;
            if (!(parts_ * denominator <= options::most_parts)) {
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

// About what a day from a tenth of the budget loses by leaving this much of it unspent.
double worth_of(const Problem &problem, double unspent) {
    return problem.frontier.profit(problem.promise.tenth()) / problem.promise.tenth() * unspent;
}

} // namespace

Lattice::Lattice(const Problem &problem) {
    const std::vector<double> matter = bids_that_matter(problem);
    if (matter.empty()) {
        return;
    }
    first = matter.front();
    last = matter.back();
    find_units(problem.market, matter);
    if (!problem.promise.everywhere && !free && !worth_following(problem, matter.size())) {
        blur(problem);
    }
}

bool Lattice::worth_following(const Problem &problem, std::size_t lowest_bids) const {
    const bool few_bids = lowest_bids <= options::followed_bids;
    const std::size_t keywords = problem.market.size();
    if (keywords <= options::followed_keywords) {
        return grain > 0 && (few_bids || last <= options::followed_units * unit);
    }
    const Ticks &ticks = problem.market.ticks();
    const bool table_serves = ticks.any() && (ticks.step() <= options::tabled_steps * unit || !problem.coarse_tick());
    const bool coarse = last <= options::coarse_lattice * unit || first >= options::large_bid * problem.promise.budget;
    return !table_serves && reachable() && coarse && few_bids && keywords <= options::most_followed_keywords;
}

// The keywords' different lowest useful bids, in rising order, but for those whose jumps are too small to matter.
std::vector<double> Lattice::bids_that_matter(const Problem &problem) {
    const Market &market = problem.market;
    const Frontier &frontier = problem.frontier;
    const Promise &promise = problem.promise;
    const double budget = promise.budget;
    const double negligible =
        promise.tol * problem.value *
        (promise.everywhere ? (market.size() >= options::many_keywords ? options::small_jump_among_many
                                                                       : options::small_jump_everywhere)
                            : options::small_jump);
    // A jump reaches a tenth of the budget as the money that a day leaves unspent, which is less than the bid. It is
    // much less if the day's prices are far above that bid, and so scatter what is left. Half a tick is always left
    // over.
    const auto felt = [&](double bid) {
        const double scatter = std::min(bid / problem.low_price, 1.0);
        return promise.everywhere ? HUGE_VAL : worth_of(problem, std::max(bid * scatter, market.ticks().step() / 2));
    };
    // One more bid afforded is one more click at most, and no more than that much budget earns on average.
    std::unordered_map<double, double> dearest_click;
    double recent_bid = 0;
    double *recent = nullptr;
    for (std::size_t k = 0; k < market.size(); ++k) {
        const double bid = market.first_useful_bid(market[k]);
        if (bid > 0 && bid <= budget * (1 + options::summed_rounding) && market[k].rate > 0) {
            recent = recent != nullptr && bid == recent_bid ? recent : &dearest_click[bid];
            recent_bid = bid;
            *recent = std::max(*recent, market[k].value);
        }
    }
    std::vector<double> matter;
    for (const auto &[bid, value] : dearest_click) {
        const double jump = std::min(value, frontier.profit(bid));
        if (std::min(jump, felt(bid)) > negligible) {
            matter.push_back(bid);
        } else {
            ignored = std::max(ignored, jump);
        }
    }
    // Free clicks make V jump at the first bid allowed, even if no charged click matters.
    for (std::size_t k = 0; k < market.size() && matter.empty(); ++k) {
        const Keyword &keyword = market[k];
        if (!market.has_free_clicks(keyword) || keyword.low > budget || !(keyword.rate * keyword.value > 0)) {
            continue;
        }
        const double jump = frontier.profit(std::max(keyword.low, options::summed_rounding * budget));
        const double charged = market.first_useful_bid(keyword);
        if (jump > negligible) {
            matter.push_back(keyword.low > 0 ? keyword.low : (charged > 0 ? charged : budget));
        } else {
            ignored = std::max(ignored, jump);
        }
    }
    std::sort(matter.begin(), matter.end());
    return matter;
}

void Lattice::find_units(const Market &market, const std::vector<double> &matter) {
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
            for (std::size_t i = keyword.first;
                 i < keyword.last && !ticks.any() && keyword.last - keyword.first <= options::few_knots; ++i) {
                bids.add(market.point(i).bid); // V has corners at these
                add_prices(market.point(i).bid);
            }
        } else if (ticks.any() && keyword.high < options::reachable_units * step) {
            for (int n = 0; keyword.low + n * step < keyword.high + step / 2 && !prices.failed(); ++n) {
                add_prices(market.list_price(keyword, keyword.low + n * step));
            }
        } else {
            prices.give_up();
        }
    }
    unit = prices.value() / (free ? 2 : 1);
    exact = exact && unit > 0;
    base = bids.value() * options::coarse_lattice >= first ? bids.value() : first;
    grain = unit;
    if (!reachable()) {
        grain = last <= options::reachable_units / 4 * lowest_prices.value() ? lowest_prices.value() : 0;
        base = grain > 0 ? first : base;
        first = std::max(
            first, last / options::lowest_bid_range); // cells need not be much finer than the prices that matter most
    }
}

void Lattice::blur(const Problem &problem) {
    const Market &market = problem.market;
    std::map<double, double> worth; // of the keywords that have each lowest bid
    for (std::size_t k = 0; k < market.size() && last > first; ++k) {
        const double bid = market.first_useful_bid(market[k]);
        worth[bid] += bid >= first && bid <= last ? market[k].rate * market[k].value : 0;
    }
    const auto most =
        std::max_element(worth.begin(), worth.end(), [](const auto &a, const auto &b) { return a.second < b.second; });
    base = most != worth.end() && most->second > 0 ? most->first : first;
    first = std::max(first, 2 * last / options::lowest_bid_range);
    tick = market.ticks().step();
    const double error = options::step_bias * worth_of(problem, unit);
    if (tick > 0 && tick <= options::tabled_steps * unit &&
        error > options::small_step_bias * problem.promise.tol * problem.value) {
        price_step = unit;
        step_bias = error;
    }
    blurred = true;
    unit = grain = 0;
    exact = false;
}

double Lattice::cell(double wanted) const {
    if (tick > 0 && wanted < tick * (1 - options::count_rounding)) {
        const double steps = price_step > 0 ? std::round(tick / price_step) : HUGE_VAL;
        double parts = std::min(std::ceil(tick / wanted - options::count_rounding), steps);
        while (price_step > 0 && std::fmod(steps, parts) != 0) {
            ++parts;
        }
        return tick / parts;
    }
    if (tick > 0) { // whole ticks, which divide `base` if any number near the one wanted does
        const double most = std::floor(wanted / tick + options::count_rounding);
        for (int fewer = 0; fewer < std::min(most, options::exact_cells_in_bid); ++fewer) {
            const double ticks = std::floor(most * options::most_ticks_stretch) - fewer;
            if (options::most_ticks_shrink * ticks >= most && std::fmod(std::round(base / tick), ticks) == 0) {
                return ticks * tick;
            }
        }
        return most * tick;
    }
    const double least = std::max(std::ceil(base / wanted - options::count_rounding), 1.0);
    if (grain == 0) {
        return wanted > base ? base * std::floor(wanted / base) : base / least;
    }
    const auto units = std::lround(base / grain);
    if (least >= static_cast<double>(units)) {
        return exact && reachable() ? grain : grain / std::ceil(grain / wanted - options::count_rounding);
    }
    auto parts = static_cast<long>(least);
    while (units % parts != 0) {
        ++parts;
    }
    return parts == units ? grain : base / static_cast<double>(parts);
}

} // namespace bidopt
