// One vector register of doubles, for the instruction set that the kernels are being compiled for.
#pragma once

#include "kernels/math.hpp"

#if defined(__GNUC__) && !defined(BIDOPT_PLAIN_PACKS)
#define BIDOPT_NATIVE_PACKS
#if defined(__AVX__)
#include <immintrin.h>
#endif
#endif

namespace bidopt::BIDOPT_TARGET {

constexpr int pack_width = BIDOPT_WIDTH;

#if defined(BIDOPT_NATIVE_PACKS)

using Pack = double __attribute__((vector_size(pack_width * sizeof(double))));

BIDOPT_INLINE Pack if_greater(Pack a, Pack b, Pack yes, Pack no) { return a > b ? yes : no; }

#else

struct Pack {
    double lane[pack_width];
    double &operator[](int i) { return lane[i]; }
    double operator[](int i) const { return lane[i]; }
};

template <class Lane>
BIDOPT_INLINE Pack each(Lane lane) {
    Pack out;
    for (int i = 0; i < pack_width; ++i) {
        out[i] = lane(i);
    }
    return out;
}

BIDOPT_INLINE Pack operator+(const Pack &a, const Pack &b) {
    return each([&](int i) { return a[i] + b[i]; });
}
BIDOPT_INLINE Pack operator-(const Pack &a, const Pack &b) {
    return each([&](int i) { return a[i] - b[i]; });
}
BIDOPT_INLINE Pack operator*(const Pack &a, const Pack &b) {
    return each([&](int i) { return a[i] * b[i]; });
}
BIDOPT_INLINE Pack operator/(const Pack &a, const Pack &b) {
    return each([&](int i) { return a[i] / b[i]; });
}
BIDOPT_INLINE Pack if_greater(const Pack &a, const Pack &b, const Pack &yes, const Pack &no) {
    return each([&](int i) { return a[i] > b[i] ? yes[i] : no[i]; });
}

#endif

BIDOPT_INLINE Pack load(const double *from) {
    Pack pack;
    std::memcpy(&pack, from, sizeof pack);
    return pack;
}

BIDOPT_INLINE void store(double *to, const Pack &pack) { std::memcpy(to, &pack, sizeof pack); }

BIDOPT_INLINE Pack spread(double x) {
#if BIDOPT_WIDTH == 8
    return Pack{x, x, x, x, x, x, x, x};
#elif BIDOPT_WIDTH == 4
    return Pack{x, x, x, x};
#else
    return Pack{x, x};
#endif
}

// (x, x + 1, x + 2, ...)
BIDOPT_INLINE Pack count_from(double x) {
    constexpr double steps[8] = {0, 1, 2, 3, 4, 5, 6, 7};
    return spread(x) + load(steps);
}

BIDOPT_INLINE double sum_of(const Pack &pack) {
    double sum = 0;
    for (int i = 0; i < pack_width; ++i) {
        sum += pack[i];
    }
    return sum;
}

BIDOPT_INLINE Pack max_of(const Pack &a, const Pack &b) { return if_greater(a, b, a, b); }
BIDOPT_INLINE Pack min_of(const Pack &a, const Pack &b) { return if_greater(b, a, a, b); }

// Bit i is set where a[i] > b[i].
BIDOPT_INLINE unsigned where_greater(const Pack &a, const Pack &b) {
#if defined(BIDOPT_NATIVE_PACKS) && defined(__AVX512F__) && BIDOPT_WIDTH == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ);
#elif defined(BIDOPT_NATIVE_PACKS) && defined(__AVX__) && BIDOPT_WIDTH == 4
    return static_cast<unsigned>(_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_GT_OQ)));
#else
    unsigned bits = 0;
    for (int i = 0; i < pack_width; ++i) {
        bits |= static_cast<unsigned>(a[i] > b[i]) << i;
    }
    return bits;
#endif
}

BIDOPT_INLINE bool any_greater(const Pack &a, const Pack &b) { return where_greater(a, b) != 0; }
BIDOPT_INLINE bool all_greater(const Pack &a, const Pack &b) { return where_greater(a, b) == (1U << pack_width) - 1; }

} // namespace bidopt::BIDOPT_TARGET
