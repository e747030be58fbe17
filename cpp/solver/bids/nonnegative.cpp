#include "solver/bids/nonnegative.hpp"

#include "options.hpp"
#include "runtime/dispatch.hpp"

#include <algorithm>
#include <cmath>

namespace bidopt {
namespace {

// The chosen columns, with the Cholesky factor of their products with each other.
class ActiveSet {
  public:
    ActiveSet(const std::vector<double> &matrix, const std::vector<double> &target, const std::vector<Prior> &priors)
        : matrix_(matrix), target_(target), priors_(priors), rows_(target.size()) {}

    [[nodiscard]] const double *column(std::size_t index) const { return &matrix_[index * rows_]; }
    [[nodiscard]] double product(const double *a, const double *b) const { return kernels().dot(a, b, rows_); }

    // The column's product with itself, and with what is left, counting its prior's row. Its weight must be 0.
    [[nodiscard]] double square(std::size_t index) const {
        return product(column(index), column(index)) + priors_[index].pull * priors_[index].pull;
    }
    [[nodiscard]] double help(std::size_t index, const std::vector<double> &left) const {
        return product(column(index), left.data()) + priors_[index].pull * priors_[index].pull * priors_[index].weight;
    }

    // Refuses a column that the others all but span.
    bool add(std::size_t index, SparseFit &fit) {
        std::vector<double> row;
        for (std::size_t i = 0; i < factor_.size(); ++i) {
            const double known = kernels().dot(factor_[i].data(), row.data(), i);
            row.push_back((product(column(fit.columns[i]), column(index)) - known) / factor_[i][i]);
        }
        const double rest = square(index) - kernels().dot(row.data(), row.data(), row.size());
        if (!(rest > options::last_digits * square(index))) {
            return false;
        }
        row.push_back(std::sqrt(rest));
        factor_.push_back(std::move(row));
        aims_.push_back(help(index, target_));
        fit.columns.push_back(index);
        fit.weights.push_back(priors_[index].weight);
        return true;
    }

    // Moves the weights towards their best values, dropping each column whose weight reaches 0 on the way.
    void settle(SparseFit &fit) {
        while (!fit.columns.empty()) {
            const std::vector<double> best = unconstrained_weights();
            std::size_t first_out = best.size();
            double share = 1;
            for (std::size_t i = 0; i < best.size(); ++i) {
                if (!(best[i] > 0) && fit.weights[i] <= share * (fit.weights[i] - best[i])) {
                    share = fit.weights[i] > 0 ? fit.weights[i] / (fit.weights[i] - best[i]) : 0;
                    first_out = i;
                }
            }
            for (std::size_t i = 0; i < best.size(); ++i) {
                fit.weights[i] = std::max(fit.weights[i] + share * (best[i] - fit.weights[i]), 0.0);
            }
            if (first_out == best.size()) {
                return;
            }
            remove(first_out, fit);
        }
    }

  private:
    [[nodiscard]] std::vector<double> unconstrained_weights() const {
        std::vector<double> x = aims_;
        for (std::size_t i = 0; i < x.size(); ++i) {
            x[i] = (x[i] - kernels().dot(factor_[i].data(), x.data(), i)) / factor_[i][i];
        }
        for (std::size_t i = x.size(); i-- > 0;) {
            x[i] /= factor_[i][i];
            const double negated = -x[i];
            kernels().add_outer(x.data(), &negated, 1, factor_[i].data(), static_cast<int>(i));
        }
        return x;
    }

    // Without its row, the factor has one entry too many in each later row. Givens rotations take those away.
    void remove(std::size_t place, SparseFit &fit) {
        const auto erase = [&](auto &list) { list.erase(list.begin() + static_cast<std::ptrdiff_t>(place)); };
        erase(factor_);
        erase(aims_);
        erase(fit.columns);
        erase(fit.weights);
        for (std::size_t i = place; i < factor_.size(); ++i) {
            const double length = std::sqrt(factor_[i][i] * factor_[i][i] + factor_[i][i + 1] * factor_[i][i + 1]);
            const double cosine = factor_[i][i] / length;
            const double sine = factor_[i][i + 1] / length;
            for (std::size_t later = i; later < factor_.size(); ++later) {
                double *pair = &factor_[later][i];
                const double first = cosine * pair[0] + sine * pair[1];
                pair[1] = cosine * pair[1] - sine * pair[0];
                pair[0] = first;
            }
            factor_[i].pop_back();
        }
    }

    const std::vector<double> &matrix_;
    const std::vector<double> &target_;
    const std::vector<Prior> &priors_;
    std::size_t rows_;
    std::vector<std::vector<double>> factor_; // lower triangular, by rows
    std::vector<double> aims_;                // each chosen column's product with the target
};

} // namespace

SparseFit fit_nonnegative(const std::vector<double> &matrix, const std::vector<double> &target,
                          const std::vector<Prior> &priors, double enough, std::size_t most) {
    const std::size_t rows = target.size();
    ActiveSet active(matrix, target, priors);
    SparseFit fit;
    std::vector<double> per_length(priors.size()); // 0 for a column that is of no use
    for (std::size_t c = 0; c < priors.size(); ++c) {
        const double square = active.square(c);
        per_length[c] = square > 0 ? 1 / std::sqrt(square) : 0;
        if (square > 0 && priors[c].weight > 0) {
            active.add(c, fit);
        }
    }
    const std::size_t most_columns = fit.columns.size() + most;
    fit.work = static_cast<double>(fit.columns.size() * fit.columns.size() * rows) / 2;
    for (std::size_t round = 0;; ++round) {
        active.settle(fit);
        fit.left = target;
        std::vector<double> open = per_length;
        for (std::size_t i = 0; i < fit.columns.size(); ++i) {
            const double negated = -fit.weights[i];
            kernels().add_outer(fit.left.data(), &negated, 1, active.column(fit.columns[i]), static_cast<int>(rows));
            open[fit.columns[i]] = 0;
        }
        const double misfit = std::sqrt(active.product(fit.left.data(), fit.left.data()) / static_cast<double>(rows));
        if (misfit <= enough || fit.columns.size() >= most_columns || round >= options::rounds_a_column * most) {
            return fit;
        }
        std::size_t best = 0;
        double best_help = 0;
        for (std::size_t c = 0; c < priors.size(); ++c) {
            const double help = open[c] * active.help(c, fit.left);
            best = help > best_help ? c : best;
            best_help = std::max(help, best_help);
        }
        fit.work += static_cast<double>(matrix.size()) / 4;
        if (!(best_help > options::rounding_error * misfit)) {
            return fit; // what is left lies outside what positive weights can reach
        }
        per_length[best] = active.add(best, fit) ? per_length[best] : 0;
    }
}

} // namespace bidopt
