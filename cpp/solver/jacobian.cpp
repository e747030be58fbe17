#include "solver/jacobian.hpp"

#include "runtime/dispatch.hpp"

namespace bidopt {

Jacobian::Jacobian(const Axis &axis, bool sparse)
    : uniform_(axis.uniform), rows_(axis.nodes.size()), lists_(sparse ? axis.uniform + 1 : 0),
      scales_(axis.nodes.size(), 1.0), offsets_(axis.nodes.size()), couplings_(axis.nodes.size()) {}

void Jacobian::start_rows(std::size_t first, std::size_t last) {
    for (std::size_t node = first; node < last; ++node) {
        rows_[node].assign(2, 0.0);
        if (!lists_.empty()) {
            lists_[node].clear();
        }
    }
}

// Neighbours mostly bid alike, so a dense row is first held as its difference from the row before.
void Jacobian::add_clicks(std::size_t from, std::size_t to, bool final, double rate, double chance,
                          const View<Tap> &taps) {
    if (lists_.empty()) {
        add_taps(from, rate, chance, taps);
        if (!final) {
            add_taps(to, -rate, chance, taps);
        }
        return;
    }
    for (std::size_t node = from; node < to; ++node) {
        rows_[node][1] -= rate * chance;
        for (std::size_t t = 0; t < taps.size; ++t) {
            if (taps[t].offset == 0) {
                rows_[node][1] += rate * taps[t].weight;
            } else {
                lists_[node].push_back({rate * taps[t].weight, taps[t].offset});
            }
        }
    }
}

void Jacobian::finish_rows(std::size_t first, std::size_t last) {
    const double one = 1;
    for (std::size_t node = first + 1; node < last && lists_.empty(); ++node) {
        const std::vector<double> &before = rows_[node - 1];
        rows_[node].resize(std::max(rows_[node].size(), before.size()));
        kernels().add_outer(rows_[node].data(), &one, 1, before.data(), static_cast<int>(before.size()));
    }
}

void Jacobian::add_taps(std::size_t node, double rate, double chance, const View<Tap> &taps) {
    std::vector<double> &row = rows_[node];
    row[1] -= rate * chance;
    // Where rungs add to each other, the last tap can be one short of the furthest.
    const auto size = std::min(static_cast<std::size_t>(taps[taps.size - 1].offset) + 3, node + 2);
    if (row.size() < size) {
        row.resize(size);
    }
    double *entries = row.data() + 1;
    for (std::size_t t = 0; t < taps.size; ++t) {
        entries[taps[t].offset] += rate * taps[t].weight;
    }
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
    offsets_[top] = 0;
    for (std::size_t node = 1; node <= top; ++node) {
        const std::vector<double> &row = rows_[node];
        double *offsets = &offsets_[top - node]; // stored backwards, like a row: offsets[n] is for node - n
        // Equal cells have no coupling, so their entries, from `plain` on, are a plain sum.
        const std::size_t plain = std::min(node > uniform_ ? node + 1 - uniform_ : 2, row.size());
        double sum = plain < row.size() ? dot(&row[plain], offsets + plain - 1, row.size() - plain) : 0;
        if (node < lists_.size()) {
            for (const Tap &entry : lists_[node]) {
                sum += entry.weight * offsets[entry.offset];
            }
        }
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
    for (std::size_t node = top; node-- > 0;) {
        x[node] = offsets_[top - node] + couplings_[node] * x[node + 1];
    }
}

} // namespace bidopt
