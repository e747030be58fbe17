#include "solver/march/march.hpp"

#include "solver/work.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace bidopt {
namespace {

// The tableau is derived here from the third-order conditions, with the diagonal and c3 free. c2 and a32 give the inner
// stages second order, b2 and b3 solve sum b c = 1/2 and sum b c^2 = 1/3, and the last stage is the step's result.
// Any diagonal from 1/3 up is A-stable. This one has under half the error of the L-stable 0.436, and still shrinks the
// stiffest modes by a third each step.
constexpr double diagonal = 0.36;
constexpr double c2 = 2 * diagonal;
constexpr double c3 = 0.55;
constexpr double a32 = c3 * (c3 / 2 - diagonal) / c2;
constexpr double b2 = ((0.5 - diagonal) * c3 - (1.0 / 3 - diagonal)) / (c2 * (c3 - c2));
constexpr double b3 = (0.5 - diagonal - b2 * c2) / c3;
constexpr double stage_time[4] = {0, c2, c3, 1};
constexpr double weights[4][4] = {{0, 0, 0, 0},
                                  {diagonal, diagonal, 0, 0},
                                  {c3 - a32 - diagonal, a32, diagonal, 0},
                                  {1 - b2 - b3 - diagonal, b2, b3, diagonal}};
// The second difference of dV/dT across the step, scaled to be about the step's error.
constexpr double curvature[4] = {options::step_error / c2, options::step_error / (c2 * (c2 - 1)), 0,
                                 options::step_error / (1 - c2)};

class Stepper {
  public:
    Stepper(Equation &equation, std::size_t nodes, const Stepping &stepping)
        : equation_(equation), tolerance_(stepping.tolerance),
          growth_slack_(stepping.promise.everywhere ? options::growth_slack_everywhere : options::growth_slack),
          switching_(stepping.switching), values_(nodes), stage_(nodes), known_(nodes), change_(nodes), trend_(nodes) {
        for (std::vector<double> &growth : growth_) {
            growth.resize(nodes);
        }
    }

    // Starts a slice, and returns the fastest growth of V.
    double restart(std::size_t slice) {
        equation_.use_slice(slice);
        equation_.evaluate(values_, 0, false, growth_[0]);
        std::fill(trend_.begin(), trend_.end(), 0.0);
        return *std::max_element(growth_[0].begin(), growth_[0].end());
    }

    // Tries a step, and returns its estimated error.
    double attempt(double step, double end, double horizon, const std::vector<double> &importance) {
        // Errors in dV/dT add up over the horizon, and this share of them leaves most room early, where V moves most.
        slack_ = growth_slack_ * tolerance_ / std::sqrt(end * horizon);
        for (std::size_t s = 1; s < 4; ++s) {
            predict(s, step);
            correct(s, step * diagonal, importance);
        }
        double error = 0;
        for (std::size_t j = 0; j < values_.size(); ++j) {
            double gap = 0;
            for (std::size_t s = 0; s < 4; ++s) {
                gap += curvature[s] * growth_[s][j];
            }
            error = std::isfinite(gap) ? std::max(error, std::abs(step * gap) * importance[j]) : HUGE_VAL;
        }
        return error;
    }

    void accept(double step, std::vector<double> &controls) {
        const std::size_t nodes = values_.size();
        controls.resize(controls.size() + 3 * nodes);
        double *row = &controls[controls.size() - 3 * nodes];
        for (std::size_t j = 0; j < nodes; ++j) {
            row[j] = values_[j] + step / 3 * growth_[0][j];
            row[nodes + j] = stage_[j] - step / 3 * growth_[3][j];
            row[2 * nodes + j] = stage_[j];
            // Growth fades like a power of time, which a straight line in its inverse follows well.
            const bool fading = growth_[3][j] > 0 && growth_[3][j] < growth_[0][j];
            trend_[j] = fading ? (1 - growth_[3][j] / growth_[0][j]) / step : 0;
        }
        values_.swap(stage_);
        growth_[0].swap(growth_[3]);
    }

  private:
    void predict(std::size_t s, double step) {
        const double share = stage_time[s] / stage_time[1];
        for (std::size_t j = 0; j < values_.size(); ++j) {
            double sum = 0;
            for (std::size_t earlier = 0; earlier < s; ++earlier) {
                sum += weights[s][earlier] * growth_[earlier][j];
            }
            known_[j] = values_[j] + step * sum;
            const double first = growth_[0][j];
            double growth = first / (1 + trend_[j] * step * stage_time[1]);
            if (s == 2) {
                growth = first + share * (growth_[1][j] - first);
            } else if (s == 3) {
                constexpr double beyond = (1 - stage_time[1]) / (stage_time[1] - stage_time[2]);
                growth = growth_[1][j] + beyond * (growth_[1][j] - growth_[2][j]);
            }
            stage_[j] = known_[j] + step * diagonal * growth;
        }
    }

    // Solves stage = known + implicit * growth(stage).
    void correct(std::size_t s, double implicit, const std::vector<double> &importance) {
        const int most_rounds = switching_ ? options::most_switching_rounds : options::most_rounds;
        const double settled = tolerance_ * (switching_ ? options::settled_switching_change : options::settled_change);
        for (int round = 0; round < most_rounds; ++round) {
            equation_.evaluate(stage_, slack_, s > 1 && round == 0, change_);
            for (std::size_t j = 0; j < values_.size(); ++j) {
                change_[j] = known_[j] + implicit * change_[j] - stage_[j];
            }
            equation_.solve(implicit, change_);
            double largest = 0;
            for (std::size_t j = 0; j < values_.size(); ++j) {
                stage_[j] += change_[j];
                largest = std::max(largest, std::abs(change_[j]) * importance[j]);
            }
            if (largest <= settled) {
                break;
            }
        }
        for (std::size_t j = 0; j < values_.size(); ++j) {
            growth_[s][j] = (stage_[j] - known_[j]) / implicit;
        }
    }

    Equation &equation_;
    double tolerance_, growth_slack_;
    bool switching_;
    double slack_ = 0;
    std::vector<double> values_, stage_, known_, change_, trend_;
    std::array<std::vector<double>, 4> growth_;
};

} // namespace

Trajectory march(Equation &equation, const Stepping &stepping, const std::function<void(double)> &after_step) {
    const Promise &promise = stepping.promise;
    const std::vector<double> &budgets = equation.budgets();
    Trajectory path{{0}, std::vector<double>(budgets.size())};
    Stepper stepper(equation, budgets.size(), stepping);
    std::vector<double> importance(budgets.size());
    double wanted = HUGE_VAL;
    for (std::size_t part = 0; part < stepping.slices; ++part) {
        const double fastest = stepper.restart(stepping.slices - 1 - part); // time left runs back through the slices
        if (wanted == HUGE_VAL && fastest > 0) {
            wanted = options::first_step * stepping.tolerance / fastest;
        }
        const double end = promise.horizon * (static_cast<double>(part + 1) / static_cast<double>(stepping.slices));
        for (int refusals = 0; path.times.back() < end;) {
            const double now = path.times.back();
            const double steps_left =
                std::ceil((end - now) / std::max({wanted, options::shortest_step * now, options::least_step}) -
                          options::step_stretch);
            double next = steps_left > 1 ? now + (end - now) / steps_left : end;
            const double step = next - now;
            promise.weigh(budgets, next, importance);
            const double error = stepper.attempt(step, next, promise.horizon, importance);
            if (error > 0) {
                wanted = step * std::clamp(options::step_safety * std::cbrt(stepping.tolerance / error),
                                           options::most_step_cut, refusals > 0 ? 1.0 : options::most_step_growth);
            } else {
                wanted *= options::most_step_growth;
            }
            if (error <= options::accepted_step * stepping.tolerance ||
                (refusals >= options::most_refusals && error < HUGE_VAL)) {
                stepper.accept(step, path.controls);
                path.times.push_back(next);
                refusals = 0;
            } else if (++refusals > 2 * options::most_refusals) {
                throw LimitExceeded("the campaign's amounts are too far apart in size to be solved");
            }
            if (3 * path.controls.size() > options::most_controls) {
                throw LimitExceeded("the time steps that this tol needs would not fit in memory");
            }
            after_step(path.times.back());
        }
    }
    return path;
}

} // namespace bidopt
