#include "solver/march/jacobian.hpp"

#include "runtime/dispatch.hpp"

namespace bidopt {

Jacobian::Jacobian(std::size_t nodes, std::size_t scanned)
    : scanned_(scanned), rows_(nodes), scales_(nodes, 1.0), offsets_(nodes), couplings_(nodes) {}

std::size_t Jacobian::entries(std::size_t first, std::size_t last) const {
    std::size_t count = 0;
    for (std::size_t node = first; node < last; ++node) {
        count += rows_[node].size();
    }
    return count;
}

void Jacobian::set_rows(std::size_t first, std::size_t last, const Landings &landings, const Interpolant &interpolant) {
    constexpr std::size_t power = lane_group; // between one moment and the next
    for (std::size_t node = first; node < last; ++node) {
        const double *sums = &landings.sums[node - first];
        std::size_t count = std::min(landings.deepest, node);
        while (count > 0 && !(sums[4 * power * (count - 1)] > 0)) {
            --count;
        }
        std::vector<double> &row = rows_[node];
        row.assign(node + 2 - interpolant.lowest_node(node - count), 0.0);
        double *origin = row.data() + node + 1;
        double carried = 0;
        for (std::size_t below = 0; below < count; ++below, sums += 4 * power) {
            if (sums[0] > 0 || carried != 0) {
                const Moments depths{sums[0], sums[power], sums[2 * power], sums[3 * power]};
                carried = interpolant.spread(node - 1 - below, depths, carried, origin);
                row[1] -= sums[0];
            }
        }
        interpolant.spread_slope(node - count, carried, origin);
    }
}

// A budget only falls, so J is lower triangular but for the one node above that a slope uses. Going up the grid, each
// unknown is written as y[j] = offset[j] + coupling[j] y[j + 1]. Coming back down gives them all.
void Jacobian::solve(double step, std::vector<double> &x) {
    const std::size_t top = x.size() - 1;
    const auto dot = kernels().dot;
    std::reverse_copy(x.data(), x.data() + scanned_ + 1, &offsets_[top - scanned_]);
    for (std::size_t node = scanned_ + 1; node <= top; ++node) {
        const std::vector<double> &row = rows_[node];
        double *offsets = &offsets_[top - node]; // stored backwards, like a row: offsets[n] is for node - n
        // The scanned nodes have no coupling, so their entries, from `plain` on, are a plain sum.
        const std::size_t plain = std::min(node + 1 - scanned_, row.size());
        double sum = plain < row.size() ? dot(&row[plain], offsets + plain - 1, row.size() - plain) : 0;
        double carried = 0;
        for (std::size_t n = plain; n-- > 2;) {
            const double entry = row[n] + carried;
            sum += entry * offsets[n - 1];
            carried = entry * couplings_[node + 1 - n];
        }
        const double weight = step * scales_[node];
        const double inverse = 1 / (1 - weight * (row[1] + carried));
        offsets[0] = (x[node] + weight * sum) * inverse;
        couplings_[node] = weight * row[0] * inverse;
    }
    x[top] = offsets_[0];
    for (std::size_t node = top; node-- > scanned_;) {
        x[node] = offsets_[top - node] + couplings_[node] * x[node + 1];
    }
}

} // namespace bidopt
