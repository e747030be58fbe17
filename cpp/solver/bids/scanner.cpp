#include "solver/bids/scanner.hpp"

#include "options.hpp"
#include "runtime/dispatch.hpp"

namespace bidopt {

Scanner::Scanner(const Market &market, const Axis &axis, const Zone &zone, const Ladders::Shape &shape, Team &team)
    : zone_(zone), ladders_(market, axis.nodes[zone.stride], zone.last, shape, team),
      batches_((zone.last - zone.first()) / batch_size + 1), points_(zone.last + 1 + 2 * std::size_t{band_width}) {}

void Scanner::load(const double *values) {
    double *points = &points_[band_width];
    for (std::size_t point = 0; point <= zone_.last; ++point) {
        points[point] = values[zone_.node(point)];
    }
    ladders_.load(points, false);
}

double Scanner::scan(std::size_t index, const std::vector<double> &rates, double *growth) {
    const std::size_t first = zone_.first() + index * batch_size;
    const std::size_t count = std::min<std::size_t>(batch_size, zone_.last + 1 - first);
    Batch &batch = batches_[index];
    double gain[batch_size];
    double rung[batch_size];
    std::size_t work = 0;
    growth += zone_.node(first);
    std::fill_n(growth, count, 0.0);
    batch.clear();
    for (std::size_t k = 0; k < rates.size(); ++k) {
        if (!(rates[k] > 0)) {
            continue;
        }
        work += options::ladder_work + options::tap_work * ladders_.scan(k, first, gain, rung);
        kernels().add_outer(growth, &rates[k], 1, gain, static_cast<int>(count));
        for (std::size_t from = 0, to = 1; from < count; from = to++) {
            while (to < count && rung[to] == rung[from]) {
                ++to;
            }
            if (rung[from] >= 0) {
                const Rung &chosen = ladders_.rung(k, rung[from]);
                const View<Tap> taps = ladders_.taps(k, chosen);
                batch.add(from, to, rates[k], chosen.chance, taps);
                work += options::stretch_work + taps.size;
            }
        }
    }
    batch.finish();
    return static_cast<double>(work);
}

std::size_t Scanner::entries(std::size_t index) const {
    const Batch &batch = batches_[index];
    return batch_size * batch.width() + batch.far.size() * sizeof(Stretch) / sizeof(double);
}

void Scanner::solve(double step, double *x) {
    double *y = &points_[band_width];
    for (std::size_t point = 0; point < zone_.first(); ++point) {
        y[point] = x[zone_.node(point)];
    }
    const auto dot = kernels().dot;
    std::size_t point = zone_.first();
    double *own = x + zone_.node(point);
    for (Batch &batch : batches_) {
        double sums[batch_size] = {};
        kernels().convolve(batch.far.data(), batch.far.size(), y + point, sums);
        const std::size_t width = batch.width();
        for (std::size_t cell = 0; cell < batch_size && point <= zone_.last; ++cell, ++point, ++own) {
            const double near = width > 0 ? dot(batch.row(cell), y + point - batch.furthest, width) : 0;
            *own = y[point] = (*own + step * (sums[cell] + near)) / (1 - step * batch.diagonal[cell]);
        }
    }
}

void Scanner::Batch::clear() {
    for (std::size_t cell = 0; cell <= batch_size && width() > 0; ++cell) {
        std::fill_n(row(cell), width(), 0.0);
    }
    diagonal.fill(0);
    nearest = band_width;
    furthest = 0;
    far.clear();
}

// Neighbours mostly bid alike, so until `finish` each row is held as its difference from the row before.
void Scanner::Batch::add(std::size_t from, std::size_t to, double rate, double chance, const View<Tap> &taps) {
    double own = -chance;
    std::size_t t = 0;
    for (; t < taps.size && taps[t].offset < static_cast<std::ptrdiff_t>(to) + disorder; ++t) {
        const Tap &tap = taps[t];
        if (tap.offset == 0) {
            own += tap.weight;
            continue;
        }
        band.resize((batch_size + 1) * band_width);
        const auto column = static_cast<std::size_t>(band_width - tap.offset);
        band[from * band_width + column] += rate * tap.weight;
        band[to * band_width + column] -= rate * tap.weight;
        nearest = std::min(nearest, tap.offset);
        furthest = std::max(furthest, tap.offset);
    }
    diagonal[from] += rate * own;
    diagonal[to] -= rate * own;
    if (t < taps.size) {
        far.push_back(
            {&taps[t], rate, static_cast<int>(taps.size - t), static_cast<short>(from), static_cast<short>(to)});
    }
}

void Scanner::Batch::finish() {
    const double one = 1;
    for (std::size_t cell = 1; cell < batch_size; ++cell) {
        diagonal[cell] += diagonal[cell - 1];
        if (width() > 0) {
            kernels().add_outer(row(cell), &one, 1, row(cell - 1), static_cast<int>(width()));
        }
    }
}

} // namespace bidopt
