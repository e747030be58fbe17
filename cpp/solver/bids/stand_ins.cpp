#include "solver/bids/stand_ins.hpp"

#include "runtime/dispatch.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace bidopt {
namespace {

struct Draw {
    std::vector<std::size_t> keywords;
    std::vector<double> scales;
};

// Systematic sampling: a keyword is taken each time the running weight passes another stride.
Draw draw(const std::vector<double> &weights, std::size_t count) {
    // Keywords heavier than the stride are all taken. The stride shrinks so that the others keep half of the places.
    double stride = std::accumulate(weights.begin(), weights.end(), 0.0) / static_cast<double>(count);
    double light = 0;
    for (const double weight : weights) {
        light += weight < stride ? weight : 0;
    }
    stride = std::max(std::min(stride, 2 * light / static_cast<double>(count)), stride / 4);
    Draw drawn;
    double due = stride / 2;
    for (std::size_t k = 0; k < weights.size(); ++k) {
        const bool heavy = weights[k] >= stride;
        due -= heavy ? 0 : weights[k];
        if (weights[k] > 0 && (heavy || due < 0)) {
            drawn.keywords.push_back(k);
            drawn.scales.push_back(heavy ? 1 : stride / weights[k]);
            due += heavy ? 0 : stride;
        }
    }
    return drawn;
}

// Spreads any number of indices evenly from 0 to 1. Square roots of different primes give unrelated sequences.
double scattered(std::size_t index, double prime) {
    return std::fmod(0.5 + std::sqrt(prime) * static_cast<double>(index), 1.0);
}

double between(double low, double high, double share) { return low * std::pow(high / low, share); }

// How many states every keyword is searched at before the first pass.
std::size_t first_probes(const Problem &problem) {
    const std::size_t count = problem.market.size();
    const std::size_t cheap =
        std::clamp(options::cheap_probing / count, options::least_first_probes, options::most_first_probes);
    if (!problem.promise.everywhere || problem.promise.tol >= options::thorough_under) {
        return cheap;
    }
    const std::size_t thorough =
        std::clamp(options::thorough_probing / count, options::most_first_probes, options::most_thorough_probes);
    const double share = std::log(options::thorough_under / std::max(problem.promise.tol, options::default_tol)) /
                         std::log(options::thorough_under / options::default_tol);
    return static_cast<std::size_t>(
        std::lround(between(static_cast<double>(cheap), static_cast<double>(thorough), share)));
}

} // namespace

Market draw_keywords(const Market &market, const std::vector<double> &weights, std::size_t count) {
    const Draw drawn = draw(weights, count);
    return market.sample(drawn.keywords, drawn.scales);
}

StandIns::StandIns(const Problem &problem, bool on_ticks, Work &work, Team &team)
    : problem_(problem), market_(problem.market), on_ticks_(on_ticks), work_(work), team_(team),
      slices_(market_.own_profiles() ? market_.slices() : 1), importance_(market_.size()) {
    first_probes_ = first_probes(problem);
    add_probes(first_probes_);
}

void StandIns::learn_from(std::shared_ptr<const Surface> surface) {
    surface_ = std::move(surface);
    const Promise &promise = problem_.promise;
    if (promise.everywhere) {
        add_probes(probes_.size() + first_probes_ / 2);
    } else if (problem_.few_clicks()) {
        add_probes(probes_.size() + options::later_probes_few_clicks);
    } else if (market_.size() < options::costly_probes_from || promise.budget < options::many_clicks * promise.price) {
        add_probes(std::max(probes_.size() + options::later_probes, options::least_probes_in_all));
    }
}

StandIns::Probe StandIns::probe(std::size_t index) const {
    const Promise &promise = problem_.promise;
    const double top = problem_.top;
    const double outside = promise.everywhere ? options::probes_outside_band_everywhere : options::probes_outside_band;
    const double across = scattered(index, 5);
    // The pace is the budget that would be as short with the whole horizon left. A few clicks can halve it.
    const double tenth = std::min(promise.tenth(), top / 4);
    const double lowest = tenth / options::probe_margin / (1 + 2 * std::min(problem_.low_price / tenth, 1.0));
    const double highest = top * options::probe_margin;
    double pace = between(lowest, highest, (across - outside) / (1 - 2 * outside));
    if (across < outside) {
        pace = between(lowest / options::probe_range, lowest, across / outside);
    } else if (across > 1 - outside) {
        pace = between(2 * std::clamp(promise.free_spend, highest, options::probe_range * highest), highest,
                       (1 - across) / outside);
    }
    // Keywords differ most in a day's last few clicks, so the times reach down to those.
    const double price = price_at(pace);
    const double share = between(std::clamp(price / pace / 2, options::shortest_probe, options::last_clicks_share), 1,
                                 scattered(index, 2));
    const double budget = pace * share + price * scattered(index, 11) * (1 - share);
    const double time = promise.horizon * share * std::min(top / budget, 1.0);
    return {pricing_at(std::min(budget, top), time, index), time, promise.weight(std::min(budget, top), time)};
}

// A state of a day that starts with a promised budget. One that has all but run out keeps a part of a price.
StandIns::Probe StandIns::probe_on_a_day(std::size_t index) const {
    const Promise &promise = problem_.promise;
    const double root = options::least_probe_root + (1 - options::least_probe_root) * scattered(index, 2);
    const double share = std::pow(root, problem_.often_capped() ? options::late_probing_capped : options::late_probing);
    const double start = between(promise.tenth(), promise.budget, scattered(index, 5));
    const double price = price_at(start);
    const double stray = options::probe_deviations * (2 * scattered(index, 11) - 1);
    const double left = promise.left(start, share * promise.horizon, stray) + price * (1 - share) / 2;
    const double rest = price * (options::least_probe_rest + options::probe_rest * scattered(index, 13));
    const double budget = std::min({start, problem_.top, left > options::spent_probe * price ? left : rest});
    return {pricing_at(budget, share * promise.horizon, index), std::sqrt(share) * promise.horizon, 1};
}

// The price of a typical click, taken to be a power of the pace.
double StandIns::price_at(double pace) const {
    const Promise &promise = problem_.promise;
    const double decades = std::clamp(std::log10(promise.budget / pace), 0.0, 2.0);
    return between(promise.price, std::max(problem_.low_price, promise.price / 10), decades);
}

Pricing StandIns::pricing_at(double budget, double time, std::size_t index) const {
    const Promise &promise = problem_.promise;
    const double pace = budget * promise.horizon / time;
    if (!surface_) { // the frontier is rough, so the probes scatter around it
        const double slope = problem_.frontier.slope(pace);
        const double bend = std::max(problem_.frontier.slope(pace / 2) - slope, 0.0) / budget;
        return {market_.cost_weight() +
                    slope * between(1 / options::probe_margin, options::probe_margin, scattered(index, 3)),
                2 * scattered(index, 7) * bend, budget};
    }
    // The quadratic through what a typical price and twice that take from V.
    const double price = std::min(price_at(pace), budget / 3);
    const Surface::Cut cut = surface_->cut(time);
    const auto slope = [&](double paid) { return std::max(cut.value(budget) - cut.value(budget - paid), 0.0) / paid; };
    const double bend = std::clamp(slope(2 * price) - slope(price), 0.0, slope(price) / 2) / price;
    return {market_.cost_weight() + slope(price) - bend * price, bend, budget};
}

std::vector<Pricing> StandIns::pricings(std::size_t first_probe) const {
    std::vector<Pricing> all;
    for (std::size_t p = first_probe; p < probes_.size(); ++p) {
        all.push_back(probes_[p].pricing);
    }
    return all;
}

void StandIns::add_probes(std::size_t count) {
    const std::size_t first = probes_.size();
    while (probes_.size() < count) {
        const bool on_days = surface_ && !problem_.promise.everywhere && problem_.promise.even_spending;
        probes_.push_back(on_days ? probe_on_a_day(probes_.size()) : probe(probes_.size()));
    }
    std::stable_sort(probes_.begin() + static_cast<std::ptrdiff_t>(first), probes_.end(),
                     [](const Probe &a, const Probe &b) { return a.pricing.money_price < b.pricing.money_price; });
    add_totals(first);
}

// Returns the scales with which the candidates would stand for all the keywords.
std::vector<double> StandIns::draw_candidates(std::size_t count) {
    Draw drawn{std::vector<std::size_t>(market_.size()), std::vector<double>(market_.size(), 1.0)};
    std::iota(drawn.keywords.begin(), drawn.keywords.end(), std::size_t{0});
    if (market_.size() > count) {
        drawn = draw(importance_, count);
    }
    candidates_ = std::move(drawn.keywords);
    work_.add(options::probe_work * static_cast<double>(probes_.size() * candidates_.size()));
    candidate_growth_ = best_gains(market_, candidates_, pricings(0), on_ticks_, team_);
    return std::move(drawn.scales);
}

void StandIns::add_totals(std::size_t first_probe) {
    const std::size_t count = probes_.size() - first_probe;
    const std::vector<Pricing> added = pricings(first_probe);
    const double work = options::probe_work * static_cast<double>(count * market_.size());
    work_.add(work);
    // Parts depend on the campaign alone and are added in order, so the thread count cannot change the rounding.
    const std::size_t batches = (market_.size() + batch_size - 1) / batch_size;
    const std::size_t parts = std::clamp<std::size_t>(batches / (2 * slices_), 1, options::most_sum_parts);
    std::vector<double> sums(parts * count * slices_);
    team_.run(parts, work, [&](std::size_t part, int /*worker*/) {
        std::vector<double> growth(count * batch_size);
        double traffic[batch_size];
        const std::size_t end = std::min(batches * (part + 1) / parts * batch_size, market_.size());
        for (std::size_t first = batches * part / parts * batch_size; first < end; first += batch_size) {
            std::size_t keywords[batch_size];
            const std::size_t size = std::min<std::size_t>(batch_size, end - first);
            std::iota(keywords, keywords + size, first);
            best_gains(market_, {keywords, size}, added, true, growth.data(), batch_size);
            for (std::size_t p = 0; p < count; ++p) {
                const double *gains = &growth[p * batch_size];
                const double weight = probes_[first_probe + p].duration * probes_[first_probe + p].weight;
                std::transform(gains, gains + size, &importance_[first], &importance_[first],
                               [&](double gain, double most) { return std::max(weight * gain, most); });
            }
            for (std::size_t slice = 0; slice < slices_; ++slice) {
                for (std::size_t i = 0; i < size; ++i) {
                    traffic[i] = slices_ > 1 ? market_.traffic(first + i)[slice] : 1;
                }
                for (std::size_t p = 0; p < count; ++p) {
                    sums[(part * count + p) * slices_ + slice] += kernels().dot(&growth[p * batch_size], traffic, size);
                }
            }
        }
    });
    totals_.resize(probes_.size() * slices_);
    for (std::size_t i = 0; i < sums.size(); ++i) {
        totals_[first_probe * slices_ + i % (count * slices_)] += sums[i];
    }
}

StandIns::Choice StandIns::fit(const std::vector<Prior> &priors, double enough, std::size_t most) {
    const std::size_t rows = probes_.size();
    const std::size_t count = candidates_.size();
    std::vector<double> matrix(rows * count);
    for (std::size_t p = 0; p < rows; ++p) {
        for (std::size_t c = 0; c < count; ++c) {
            matrix[c * rows + p] = candidate_growth_[p * count + c] * probes_[p].duration * probes_[p].weight;
        }
    }
    std::vector<std::size_t> chosen;
    std::vector<double> traffic; // by [chosen][slice]
    double misfit = 0;
    double worst = 0;
    for (std::size_t slice = 0; slice < slices_; ++slice) {
        std::vector<double> target(rows);
        for (std::size_t p = 0; p < rows; ++p) {
            target[p] = totals_[p * slices_ + slice] * probes_[p].duration * probes_[p].weight;
        }
        std::vector<Prior> in_slice = priors;
        for (std::size_t c = 0; c < count && slices_ > 1; ++c) {
            in_slice[c].weight *= market_.traffic(candidates_[c])[slice];
        }
        const SparseFit found = fit_nonnegative(matrix, target, in_slice, enough, most);
        work_.add(found.work);
        team_.report(0);
        double squares = 0;
        double largest = 0;
        for (std::size_t p = 0; p < rows; ++p) {
            squares += found.left[p] * found.left[p];
            largest = std::max(largest, std::abs(found.left[p]));
        }
        misfit += std::sqrt(squares / static_cast<double>(rows)) / static_cast<double>(slices_);
        worst += largest / static_cast<double>(slices_);
        for (std::size_t i = 0; i < found.columns.size(); ++i) {
            const std::size_t keyword = candidates_[found.columns[i]];
            const auto place =
                static_cast<std::size_t>(std::find(chosen.begin(), chosen.end(), keyword) - chosen.begin());
            if (place == chosen.size()) {
                chosen.push_back(keyword);
                traffic.resize(chosen.size() * slices_);
            }
            traffic[place * slices_ + slice] = found.weights[i];
        }
    }
    const Market part = slices_ > 1 ? market_.reshaped(chosen, traffic) : market_.sample(chosen, traffic);
    return {on_ticks_ ? part : part.without_ticks(), options::between_probes * misfit, options::between_probes * worst};
}

std::optional<StandIns::Choice> StandIns::sample(std::size_t count) {
    if (market_.size() <= count) {
        return {};
    }
    const std::vector<double> scales = draw_candidates(options::candidates_per_sampled * count);
    const double total = std::accumulate(importance_.begin(), importance_.end(), 0.0);
    std::vector<Prior> priors(candidates_.size());
    std::vector<double> weights(candidates_.size());
    for (std::size_t c = 0; c < weights.size(); ++c) {
        weights[c] = importance_[candidates_[c]] * scales[c];
        priors[c].pull = options::sample_pull * problem_.value * importance_[candidates_[c]] / total;
    }
    // The other candidates start with no traffic. A few are taken in, to supply what the sample happens to lack.
    const Draw kept = draw(weights, count);
    for (std::size_t i = 0; i < kept.keywords.size(); ++i) {
        priors[kept.keywords[i]].weight = scales[kept.keywords[i]] * kept.scales[i];
    }
    Choice choice = fit(priors, 0, options::sample_extras);
    return choice.market.size() > 0 ? std::optional(std::move(choice)) : std::nullopt;
}

std::optional<StandIns::Choice> StandIns::choose(double enough) {
    const auto choose_few = [&] {
        draw_candidates(options::candidates_per_probe * probes_.size());
        return fit(std::vector<Prior>(candidates_.size()), enough, probes_.size() / 2);
    };
    Choice choice = choose_few();
    while (choice.misfit > options::between_probes * options::misfit_leeway * enough) {
        if (market_.size() <= 2 * probes_.size()) {
            return {};
        }
        if (probes_.size() >= options::most_probes) {
            return market_.size() < options::always_stand_in_from ? std::nullopt : std::optional(std::move(choice));
        }
        add_probes(2 * probes_.size());
        choice = choose_few();
    }
    const bool saves = slices_ > 1 || 4 * choice.market.size() <= 3 * market_.size();
    return saves && choice.market.size() > 0 ? std::optional(std::move(choice)) : std::nullopt;
}

} // namespace bidopt
