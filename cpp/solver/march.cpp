// The steps are implicit, so their length follows accuracy and not the click rate. The method is the third-order,
// L-stable ESDIRK half of Kennedy and Carpenter's ARK3(2)4L[2]SA. Each stage fixes the bids at a predicted V and solves
// the linear equation that they define, which is one round of policy iteration. An error in the bids costs only its
// square, so one round is nearly always enough.
#include "solver/march.hpp"

#include "solver/limits.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>

namespace bidopt {
namespace {

constexpr double diagonal = 1767732205903.0 / 4055673282236.0;
constexpr double stage_time[4] = {0, 2 * diagonal, 0.6, 1};
constexpr double weights[4][4] = {
    {0, 0, 0, 0},
    {diagonal, diagonal, 0, 0},
    {2746238789719.0 / 10658868560708.0, -640167445237.0 / 6845629431997.0, diagonal, 0},
    {1471266399579.0 / 7840856788654.0, -4482444167858.0 / 7529755066697.0, 11266239266428.0 / 11593286722821.0,
     diagonal}};
constexpr double second_order[4] = {2756255671327.0 / 12835298489170.0, -10771552573575.0 / 22201958757719.0,
                                    9247589265047.0 / 10645013368117.0, 2193209047091.0 / 5459859503100.0};

class Stepper {
  public:
    Stepper(Equation &equation, std::size_t nodes, double tolerance)
        : equation_(equation), tolerance_(tolerance), values_(nodes), stage_(nodes), known_(nodes), change_(nodes),
          trend_(nodes) {
        for (std::vector<double> &growth : growth_) {
            growth.resize(nodes);
        }
    }

    // Starts a slice, and returns the fastest growth of V.
    double restart(std::size_t slice) {
        equation_.use_slice(slice);
        equation_.evaluate(values_, 0, growth_[0]);
        std::fill(trend_.begin(), trend_.end(), 0.0);
        return *std::max_element(growth_[0].begin(), growth_[0].end());
    }

    // Tries a step, and returns its estimated error.
    double attempt(double step, double end, double horizon) {
        // Errors in dV/dT add up over the horizon, and this share of them leaves most room early, where V moves most.
        slack_ = tune("SLACK", 10) * tolerance_ / std::sqrt(end * horizon);
        for (std::size_t s = 1; s < 4; ++s) {
            predict(s, step);
            correct(s, step * diagonal);
        }
        double error = 0;
        for (std::size_t j = 0; j < values_.size(); ++j) {
            double gap = 0;
            for (std::size_t s = 0; s < 4; ++s) {
                gap += (weights[3][s] - second_order[s]) * growth_[s][j];
            }
            error = std::isfinite(gap) ? std::max(error, std::abs(step * gap)) : HUGE_VAL;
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
    void correct(std::size_t s, double implicit) {
        for (int round = 0; round < 3; ++round) {
            equation_.evaluate(stage_, slack_, change_);
            for (std::size_t j = 0; j < values_.size(); ++j) {
                change_[j] = known_[j] + implicit * change_[j] - stage_[j];
            }
            equation_.solve(implicit, change_);
            double largest = 0;
            for (std::size_t j = 0; j < values_.size(); ++j) {
                stage_[j] += change_[j];
                largest = std::max(largest, std::abs(change_[j]));
            }
            if (largest <= tune("NEWTON", 60) * tolerance_) {
                break;
            }
        }
        for (std::size_t j = 0; j < values_.size(); ++j) {
            growth_[s][j] = (stage_[j] - known_[j]) / implicit;
        }
    }

    Equation &equation_;
    double tolerance_;
    double slack_ = 0;
    std::vector<double> values_, stage_, known_, change_, trend_;
    std::array<std::vector<double>, 4> growth_;
};

} // namespace

Trajectory march(Equation &equation, std::size_t nodes, const Stepping &stepping,
                 const std::function<void(double)> &after_step) {
    Trajectory path{{0}, std::vector<double>(nodes)};
    Stepper stepper(equation, nodes, stepping.tolerance);
    double wanted = HUGE_VAL;
    int attempts = 0;
    for (std::size_t part = 0; part < stepping.slices; ++part) {
        const double fastest = stepper.restart(stepping.slices - 1 - part); // time left runs back through the slices
        if (wanted == HUGE_VAL && fastest > 0) {
            wanted = tune("FIRST", 200) * stepping.tolerance / fastest;
        }
        const double end = stepping.horizon * (static_cast<double>(part + 1) / static_cast<double>(stepping.slices));
        for (int refusals = 0; path.times.back() < end;) {
            const double now = path.times.back();
            const double steps_left = std::ceil((end - now) / std::max({wanted, 1e-7 * now, 1e-90}) - 0.15);
            double next = steps_left > 1 ? now + (end - now) / steps_left : end;
            if (stepping.times != nullptr) {
                next = (*stepping.times)[path.times.size()];
            }
            const double step = next - now;
            const double error = stepper.attempt(step, next, stepping.horizon);
            ++attempts;
            if (error > 0) {
                wanted = step * std::clamp(0.9 * std::cbrt(stepping.tolerance / error), 0.1, refusals > 0 ? 1.0 : 4.0);
            } else {
                wanted *= 4;
            }
            if (error <= 2 * stepping.tolerance || stepping.times != nullptr || (refusals >= 30 && error < HUGE_VAL)) {
                stepper.accept(step, path.controls);
                path.times.push_back(next);
                refusals = 0;
            } else if (++refusals > 60) {
                throw LimitExceeded("the campaign's amounts are too far apart in size to be solved");
            }
            if (3 * path.controls.size() > most_controls) {
                throw LimitExceeded("the time steps that this tol needs would not fit in memory");
            }
            after_step(path.times.back());
        }
    }
    if (tune("TRACE", 0) > 0) { std::fprintf(stderr, "   attempts %d searches/node %.1f ", attempts, double(equation.searches) / double(nodes)); }
    return path;
}

} // namespace bidopt
