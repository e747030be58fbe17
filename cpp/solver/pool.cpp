#include "solver/pool.hpp"

#include "kernels/math.hpp"
#include "solver/hull.hpp"

#include <cmath>
#include <numeric>

namespace bidopt {
namespace {

constexpr int features = 5; // revenue, and the moments 0 to 3 of the price

// Sums of the keywords' hull edges, sorted into narrow bins by their return on spend.
class Histogram {
  public:
    Histogram(double lowest, double highest, int bits, std::size_t slices)
        : shift_(static_cast<unsigned>(52 - bits)), lowest_(lowest), highest_(highest), first_(key(lowest)),
          stride_(features * slices), sums_((key(highest) - first_ + 1) * stride_) {}

    [[nodiscard]] bool by_slice() const { return stride_ > features; }
    [[nodiscard]] std::size_t bins() const { return sums_.size() / stride_; }
    [[nodiscard]] const double *bin(std::size_t index) const { return &sums_[index * stride_]; }

    // The exponent and leading bits of a double are a logarithm for free.
    double *bin_of(double slope) {
        return &sums_[(key(std::min(std::max(slope, lowest_), highest_)) - first_) * stride_];
    }

    // Moves part `part` of `parts` of another histogram into this one.
    void take(Histogram &other, std::size_t part, std::size_t parts) {
        for (std::size_t i = sums_.size() * part / parts; i < sums_.size() * (part + 1) / parts; ++i) {
            sums_[i] += other.sums_[i];
            other.sums_[i] = 0;
        }
    }

  private:
    [[nodiscard]] std::size_t key(double slope) const {
        return static_cast<std::size_t>(math::to_bits(slope) >> shift_);
    }

    unsigned shift_;
    double lowest_, highest_;
    std::size_t first_, stride_;
    std::vector<double> sums_;
};

void add_edges(const Market &market, std::size_t k, const Hull &hull, Histogram &histogram) {
    const Keyword &keyword = market[k];
    const auto add_outer = kernels().add_outer;
    for (std::size_t i = 1; i < hull.size(); ++i) {
        double edge[features];
        for (std::size_t n = 0; n < 4; ++n) {
            edge[n + 1] = keyword.rate * (hull[i][n] - hull[i - 1][n]);
        }
        edge[0] = keyword.value * edge[1];
        const double slope = edge[2] > 0 ? edge[0] / edge[2] : unlimited * unlimited;
        if (slope < market.cost_weight()) {
            break;
        }
        double *sums = histogram.bin_of(slope);
        if (histogram.by_slice()) {
            add_outer(sums, edge, features, market.traffic(k), static_cast<int>(market.slices()));
        } else {
            for (int n = 0; n < features; ++n) {
                sums[n] += edge[n];
            }
        }
    }
}

std::vector<Pool::Choice> list_choices(const Histogram &histogram, std::size_t slice, std::size_t slices) {
    std::vector<Pool::Choice> choices;
    double revenue = 0;
    double dearest = 0;
    Moments price{};
    for (std::size_t bin = histogram.bins(); bin-- > 0;) {
        const double *sums = histogram.bin(bin) + slice;
        if (sums[0] > 0) {
            revenue += sums[0];
            for (std::size_t n = 0; n < price.size(); ++n) {
                price[n] += sums[(n + 1) * slices];
            }
            const TwoPoints law(price);
            dearest = std::max(dearest, law.node[0]);
            choices.push_back({revenue, law, dearest});
        }
    }
    return choices;
}

Frontier whole_day(const Histogram &histogram, std::size_t slices, double cost_weight, double horizon) {
    std::vector<Frontier::Corner> corners;
    Frontier::Corner sum{0, 0};
    const double length = horizon / static_cast<double>(slices);
    for (std::size_t bin = histogram.bins(); bin-- > 0;) {
        const double *sums = histogram.bin(bin);
        const double revenue = length * std::accumulate(sums, sums + slices, 0.0);
        const double spend = length * std::accumulate(sums + 2 * slices, sums + 3 * slices, 0.0);
        if (revenue > 0) {
            sum = {sum.spend + spend, sum.profit + revenue - cost_weight * spend};
            corners.push_back(sum);
        }
    }
    return Frontier(std::move(corners));
}

} // namespace

Focus::Focus(const Market &market, const Response &unconstrained, double money_price, Team &team)
    : free(unconstrained), centre(respond(market, money_price, unlimited, team)), weight(market.size()) {
    const double share = free.spend > 0 && centre.spend > 0 ? std::min(centre.spend / free.spend, 1.0) : 1;
    for (std::size_t k = 0; k < market.size(); ++k) {
        weight[k] = market[k].rate * market[k].value * std::max(centre.chances[k], share * free.chances[k]);
    }
}

Pool::Pool(const Market &market, const Focus &focus, double budget, double horizon, double spacing, bool by_slice,
           Team &team) {
    const std::size_t slices = by_slice && market.own_profiles() ? market.slices() : 1;
    const Response &typical = focus.centre.spend > 0 ? focus.centre : focus.free;
    const double scale = std::max({typical.spend > 0 ? typical.revenue / typical.spend : 1, focus.centre.money_price});
    const double lowest = std::max(market.cost_weight(), std::min(0x1p-14 * scale, 0x1p-4 * focus.centre.money_price));
    const int bits = std::clamp(static_cast<int>(std::ceil(-std::log2(spacing / 2))), 4, slices > 48 ? 7 : 12);
    Histogram total(std::max(lowest, 0x1p-30 * scale), 0x1p14 * scale, bits, slices);
    const Spacings spacings(focus.weight, spacing);

    // Chunks depend on the campaign alone and are added in order, so the thread count cannot change the rounding.
    const std::size_t chunks = std::clamp<std::size_t>(market.size() / (1024 + 256 * slices) / 4 * 4, 1, 64);
    const std::size_t wave =
        std::min(chunks, (team.size() > 1 ? (slices > 1 ? 2 : 8) : 1) * static_cast<std::size_t>(team.size()));
    std::vector<Histogram> parts(wave, total);
    const std::size_t chunk = (market.size() + chunks - 1) / chunks;
    for (std::size_t first = 0; first < chunks; first += wave) {
        const std::size_t count = std::min(wave, chunks - first);
        team.run(count, 4e3 * static_cast<double>(count * chunk), [&](std::size_t item, int /*worker*/) {
            Hull hull(market, spacings);
            for (std::size_t k = (first + item) * chunk; k < std::min((first + item + 1) * chunk, market.size()); ++k) {
                if (focus.weight[k] > 0) {
                    hull.build(market[k], focus.centre.bids[k], std::min(focus.free.bids[k], budget), focus.weight[k]);
                    add_edges(market, k, hull, parts[item]);
                }
            }
        });
        const auto size = static_cast<double>(count * total.bins() * features * slices);
        team.run(wave, size, [&](std::size_t part, int /*worker*/) {
            for (std::size_t item = 0; item < count; ++item) {
                total.take(parts[item], part, wave);
            }
        });
    }
    frontier_ = whole_day(total, slices, market.cost_weight(), horizon);
    choices_.resize(slices);
    team.run(slices, 30.0 * static_cast<double>(slices * total.bins()),
             [&](std::size_t slice, int /*worker*/) { choices_[slice] = list_choices(total, slice, slices); });
}

const Pool::Choice *Pool::best(std::size_t slice, Cost<Interpolant> &cost, std::size_t &hint, double &gain) const {
    const std::vector<Choice> &choices = choices_[choices_.size() > 1 ? slice : 0];
    const auto within = [&](const Choice &c) { return c.dearest <= cost.budget(); };
    const bool all = choices.empty() || within(choices.back());
    const auto affordable = all ? choices.end() : std::partition_point(choices.begin(), choices.end(), within);
    const Choice *found = nullptr;
    gain = 0;
    const auto weigh = [&](std::size_t index) {
        const Choice &c = choices[index];
        const double earned = c.revenue - c.price.weight[0] * cost.at(c.price.node[0]).value -
                              c.price.weight[1] * cost.at(c.price.node[1]).value;
        if (earned > gain) {
            gain = earned;
            found = &c;
        }
        return earned;
    };
    // The list has one peak wherever pooling is accurate. Steps grow from the hint until they pass it, and golden
    // section then closes in.
    std::size_t low = 0;
    auto high = static_cast<std::size_t>(affordable - choices.begin());
    if (high == 0) {
        return nullptr;
    }
    if (hint > 0 && 5000 * choices[std::min(hint, high) - 1].dearest > cost.budget()) {
        hint = 0; // V bends across one price, which leaves small bumps in the list that short steps would stop on
    }
    std::size_t stride = hint > 0 ? 1 : high;
    std::size_t peak = hint > 0 ? std::min(hint, high) - 1 : high / 2;
    double top = weigh(peak);
    while (high - low > 1) { // the peak is in [low, high)
        const bool upward = high - 1 - peak > peak - low;
        const std::size_t step =
            std::clamp<std::size_t>((upward ? high - 1 - peak : peak - low) * 382 / 1000, 1, stride);
        const std::size_t probe = upward ? peak + step : peak - step;
        const double earned = weigh(probe);
        if (earned > top) {
            (upward ? low : high) = upward ? peak + 1 : peak;
            peak = probe;
            top = earned;
            stride *= 2;
        } else {
            (upward ? high : low) = upward ? probe : probe + 1;
        }
    }
    hint = peak + 1;
    return found;
}

std::vector<double> small_budget_weights(const Market &market, const Frontier &frontier, double horizon, double small,
                                         double budget, double negligible, Team &team) {
    std::vector<double> weights(market.size());
    double money_price = std::max(market.cost_weight(), 0.1 * frontier.profit(budget) / budget);
    for (int round = 0; round < 30; ++round, money_price *= 2) {
        const Response response = respond(market, money_price, small, team);
        // These bids are made for as long as they take to spend the small budget.
        const double time = std::min(horizon, small / std::max(response.spend, 1e-200));
        // Larger budgets, whose tolerance is a tenth as wide, come down through the states where they spend faster.
        const double scale = time * (10 * horizon * response.spend > budget ? 10 : 1);
        for (std::size_t k = 0; k < market.size(); ++k) {
            weights[k] += scale * market[k].rate * market[k].value * response.chances[k];
        }
        if (time == horizon && time * response.revenue < negligible) {
            break;
        }
    }
    return weights;
}

Market representative(const Market &market, const std::vector<double> &weight, std::size_t count, double phase) {
    // Keywords heavier than the stride are all taken. The stride shrinks so that the others keep half of the places.
    const double total = std::accumulate(weight.begin(), weight.end(), 0.0);
    double stride = total / static_cast<double>(count);
    double light = 0;
    for (const double w : weight) {
        light += w < stride ? w : 0;
    }
    stride = std::max(std::min(stride, 2 * light / static_cast<double>(count)), stride / 4);
    std::vector<std::size_t> chosen;
    std::vector<double> scale;
    double due = stride * phase;
    for (std::size_t k = 0; k < weight.size(); ++k) {
        const bool heavy = weight[k] >= stride;
        due -= heavy ? 0 : weight[k];
        if (weight[k] > 0 && (heavy || due < 0)) {
            chosen.push_back(k);
            scale.push_back(heavy ? 1 : stride / weight[k]);
            due += heavy ? 0 : stride;
        }
    }
    return market.sample(chosen, scale);
}

} // namespace bidopt
