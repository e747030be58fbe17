// The core against known values, with no Python, so that it can run on an emulated processor.
// The CMake option BIDOPT_NUMERICS_CHECK builds it. It exits with 1 if any figure misses.
#include "bounds/fluid.hpp"
#include "policy/policy.hpp"
#include "solver/solve.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <vector>

namespace {

using namespace bidopt;

int misses = 0;

void expect(const char *what, double found, double truth, double allowed) {
    const bool close = std::abs(found - truth) <= allowed;
    misses += close ? 0 : 1;
    std::printf("%-4s %-42s %.8g, expected %.8g\n", close ? "ok" : "MISS", what, found, truth);
}

struct Row {
    double rate, value;
    std::array<double, 3> params;
};

// Keywords with one kind of curve, which share their points and their equally likely discounts.
std::shared_ptr<Market> make_market(const std::vector<Row> &rows, Curve curve, const Rules &rules,
                                    const std::vector<double> &ratios = {1}, const std::vector<Point> &points = {}) {
    std::vector<double> rate, value, params, bids, chances, prices;
    std::vector<std::int64_t> point_start{0};
    for (const Row &row : rows) {
        rate.push_back(row.rate);
        value.push_back(row.value);
        params.insert(params.end(), row.params.begin(), row.params.end());
        for (const Point &point : points) {
            bids.push_back(point.bid);
            chances.push_back(point.chance);
            prices.push_back(point.price);
        }
        point_start.push_back(static_cast<std::int64_t>(bids.size()));
    }
    const std::vector<double> low(rows.size(), 0), high(rows.size(), HUGE_VAL), traffic{1};
    const std::vector<double> weights(ratios.size(), 1 / static_cast<double>(ratios.size()));
    const std::vector<std::int32_t> kind(rows.size(), static_cast<std::int32_t>(curve)), law(rows.size(), 0);
    const std::vector<std::int64_t> law_start{0, static_cast<std::int64_t>(ratios.size())};
    const auto view = [](const auto &items) {
        return View<typename std::decay_t<decltype(items)>::value_type>{items.data(), items.size()};
    };
    const Columns columns{view(rate),   view(value),       view(params),    view(low),  view(high),    view(kind),
                          view(law),    view(point_start), view(law_start), view(bids), view(chances), view(prices),
                          view(ratios), view(weights),     view(traffic),   {}};
    return std::make_shared<Market>(columns, rules);
}

// The paper's Table 1. The values are those of tests/cases/ten-keywords.json, and the bids are its Table 2.
void ten_keywords(Team &team, double tick, std::optional<double> tol) {
    const std::vector<Row> rows{{50, 50, {20, 0.8}},  {250, 20, {100, 0.8}}, {100, 30, {30, 0.8}}, {150, 25, {10, 0.8}},
                                {200, 20, {50, 0.8}}, {50, 20, {35, 0.8}},   {80, 25, {45, 0.8}},  {60, 10, {40, 0.8}},
                                {90, 20, {50, 0.8}},  {70, 30, {60, 0.8}}};
    const auto market = make_market(rows, Curve::BetaPosition, {0, HUGE_VAL, tick, 1},
                                    {0.90, 0.91, 0.92, 0.93, 0.94, 0.95, 0.96, 0.97, 0.98, 0.99});
    const Policy policy(market, solve(*market, {2500, 1, tol}, team).surface);
    const double allowed = 1e-4 * 4895.44;
    expect("ten keywords, V(250, 1)", policy.value(250, 1), 2694.91, allowed);
    expect("ten keywords, V(1000, 1)", policy.value(1000, 1), 4213.22, allowed);
    expect("ten keywords, V(2500, 1)", policy.value(2500, 1), 4895.44, allowed);
    expect("ten keywords, k1's bid with ample budget", policy.bid({0, 2500, 0.1}), 16.29, 0.011);
    expect("ten keywords, k8's bid with ample budget", policy.bid({7, 2500, 0.1}), 4.49, 0.011);
}

// With steepness 1 and ample budget, b (value - b) / (b + midpoint) peaks at a root of a quadratic.
void logistic_bids(Team &team) {
    std::vector<Row> rows;
    std::vector<Request> requests;
    for (std::size_t k = 0; k < 300; ++k) {
        rows.push_back({1, 2 + 0.1 * static_cast<double>(k), {0.1, 0.5 + 0.01 * static_cast<double>(k), 1}});
        requests.push_back({k, 5000, 1});
    }
    const auto market = make_market(rows, Curve::Logistic, {0, HUGE_VAL, 0, 1});
    const Policy policy(market, solve(*market, {5000, 1}, team).surface);
    std::vector<double> bids(rows.size());
    policy.bid(requests.data(), requests.size(), bids.data());
    double value = 0;
    double worst = 0;
    for (std::size_t k = 0; k < rows.size(); ++k) {
        const double midpoint = rows[k].params[1];
        const double best = std::sqrt(midpoint * (midpoint + rows[k].value)) - midpoint;
        value += 0.1 * best / (best + midpoint) * (rows[k].value - best);
        worst = std::max(worst, std::abs(bids[k] / best - 1));
    }
    expect("300 logistic keywords, worst error of a bid", worst, 0, 1e-4);
    expect("300 logistic keywords, value", policy.value(5000, 1), value, 1e-4 * value);
}

// The one peak of a function between two positive amounts, by cutting off thirds on a logarithmic scale.
template <class Function>
double peak_of(Function function, double low, double high) {
    for (int cut = 0; cut < 80; ++cut) {
        const double third = std::cbrt(high / low);
        (function(low * third) > function(high / third) ? high /= third : low *= third);
    }
    return function(low);
}

// Each search starts from the bids of the last pricing, so the pricings jump far, both ways.
void gains_under_pricings(Curve curve) {
    std::vector<Row> rows;
    std::vector<std::size_t> keywords;
    for (const double value : {0.1, 3.0, 500.0}) {
        for (const double scale : {0.01, 1.0, 40.0}) {
            for (const double power : {0.2, 1.0, 4.0, 30.0}) {
                keywords.push_back(rows.size());
                rows.push_back({1, value, {scale, power, 0}});
                rows.back().params = curve == Curve::Logistic ? std::array{1.0, scale, power} : rows.back().params;
            }
        }
    }
    const std::vector<Pricing> pricings{{1, 0, 1e3},   {1.1, 0, 1e3}, {1.4, 0.05, 1e3}, {1.4, 0, 0.02},
                                        {900, 0, 1e3}, {2, 30, 1e3},  {0, 0, 5},        {1, 0, 1e3}};
    const auto market = make_market(rows, curve, {0, HUGE_VAL, 0, 1});
    std::vector<double> gains(pricings.size() * rows.size());
    best_gains(*market, {keywords.data(), keywords.size()}, pricings, false, gains.data(), rows.size());
    double worst = 0;
    for (std::size_t i = 0; i < gains.size(); ++i) {
        const Row &row = rows[i % rows.size()];
        const Pricing &pricing = pricings[i / rows.size()];
        const auto gain = [&](double bid) {
            const auto [a, m, steepness] = row.params;
            const double chance = curve == Curve::Logistic ? 1 / (1 + std::pow(m / bid, steepness))
                                                           : std::exp(std::lgamma(a + bid) + std::lgamma(m + bid) -
                                                                      std::lgamma(bid) - std::lgamma(a + m + bid));
            return chance * (row.value - bid * (pricing.money_price + pricing.bend * bid));
        };
        worst = std::max(worst, std::abs(gains[i] / peak_of(gain, 1e-12, pricing.cap) - 1));
    }
    expect("gains under far-apart pricings, worst error", worst, 0, 1e-4);
}

// One click can be paid for. It pays to take a price of 3 until V reaches 2, and then to wait for a price of 2.
void second_price(Team &team) {
    const auto market =
        make_market({{4, 5, {}}}, Curve::SecondPrice, {0, HUGE_VAL, 1, 1}, {1}, {{2, 0.5, 2, 0}, {3, 0.5, 3, 0}});
    const double truth = 3 - std::exp(-2 * (1 - std::log(5.0) / 4));
    expect("second price", solve(*market, {3, 1}, team).surface->value(3, 1), truth, 1e-4 * truth);
}

// The only bid is 1, and four clicks a day earn 3 each. A budget of 1 buys the first, if it comes.
void one_bid(Team &team) {
    const auto market = make_market({{8, 4, {}}}, Curve::Tabulated, {0, 1, 1, 1}, {1}, {{1, 0.5, 1, 0}});
    expect("one bid", solve(*market, {1, 1}, team).surface->value(1, 1), -3 * std::expm1(-4.0), 3e-4);
    const double euler = 3 * (1 - std::pow(1 - 4.0 / 20, 20));
    expect("one bid, by Fig. 1", solve_uniform(*market, 1, 1, 1, 20, 1e-4, team).surface->value(1, 1), euler, 1e-12);
}

} // namespace

int main() {
    Team team(2);
    ten_keywords(team, 0, 1e-4);
    ten_keywords(team, 0.01, std::nullopt);
    logistic_bids(team);
    gains_under_pricings(Curve::Logistic);
    gains_under_pricings(Curve::BetaPosition);
    second_price(team);
    one_bid(team);
    return misses == 0 ? 0 : 1;
}
