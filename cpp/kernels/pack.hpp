// One vector register of doubles or of floats, for the instruction set that the kernels are being compiled for.
#pragma once

#include "kernels/math.hpp"
#include "options.hpp"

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
using Floats = float __attribute__((vector_size(pack_width * sizeof(double))));

template <class Vector>
BIDOPT_INLINE Vector if_greater(Vector a, Vector b, Vector yes, Vector no) {
    return a > b ? yes : no;
}

#else

template <class Number>
struct Lanes {
    static constexpr int width = pack_width * sizeof(double) / sizeof(Number);
    Number lane[width];
    Number &operator[](int i) { return lane[i]; }
    Number operator[](int i) const { return lane[i]; }

    template <class Lane>
    static Lanes each(Lane make) {
        Lanes out;
        for (int i = 0; i < width; ++i) {
            out[i] = make(i);
        }
        return out;
    }

    friend Lanes operator+(const Lanes &a, const Lanes &b) {
        return each([&](int i) { return a[i] + b[i]; });
    }
    friend Lanes operator-(const Lanes &a, const Lanes &b) {
        return each([&](int i) { return a[i] - b[i]; });
    }
    friend Lanes operator*(const Lanes &a, const Lanes &b) {
        return each([&](int i) { return a[i] * b[i]; });
    }
    friend Lanes operator/(const Lanes &a, const Lanes &b) {
        return each([&](int i) { return a[i] / b[i]; });
    }
};

using Pack = Lanes<double>;
using Floats = Lanes<float>;

template <class Vector>
BIDOPT_INLINE Vector if_greater(const Vector &a, const Vector &b, const Vector &yes, const Vector &no) {
    return Vector::each([&](int i) { return a[i] > b[i] ? yes[i] : no[i]; });
}

#endif

BIDOPT_INLINE Pack load(const double *from) {
    Pack pack;
    std::memcpy(&pack, from, sizeof pack);
    return pack;
}

BIDOPT_INLINE Floats load(const float *from) {
    Floats floats;
    std::memcpy(&floats, from, sizeof floats);
    return floats;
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

BIDOPT_INLINE Floats spread_floats(float x) {
#if BIDOPT_WIDTH == 8
    return Floats{x, x, x, x, x, x, x, x, x, x, x, x, x, x, x, x};
#elif BIDOPT_WIDTH == 4
    return Floats{x, x, x, x, x, x, x, x};
#else
    return Floats{x, x, x, x};
#endif
}

// The first or the second half of the floats, as doubles.
BIDOPT_INLINE Pack widen(const Floats &floats, int half) {
#if defined(BIDOPT_NATIVE_PACKS) && defined(__AVX__) && BIDOPT_WIDTH == 4
    return _mm256_cvtps_pd(half == 0 ? _mm256_castps256_ps128(floats) : _mm256_extractf128_ps(floats, 1));
#else
    Pack pack{};
    for (int i = 0; i < pack_width; ++i) {
        pack[i] = floats[half * pack_width + i];
    }
    return pack;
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

template <class Vector>
BIDOPT_INLINE Vector max_of(const Vector &a, const Vector &b) {
    return if_greater(a, b, a, b);
}
BIDOPT_INLINE Pack min_of(const Pack &a, const Pack &b) { return if_greater(b, a, a, b); }

// The multiple of `tick` at or under `amount`, forgiving rounding error.
BIDOPT_INLINE Pack round_down(const Pack &amount, double tick) {
    if (!(tick > 0)) {
        return amount;
    }
    const Pack count = amount * spread((1 + options::rounding_error) / tick);
    const Pack nearest = (count + spread(0x1.8p52)) - spread(0x1.8p52);
    return spread(tick) * if_greater(nearest, count, nearest - spread(1), nearest);
}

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

BIDOPT_INLINE bool any_greater(const Floats &a, const Floats &b) {
#if defined(BIDOPT_NATIVE_PACKS) && defined(__AVX512F__) && BIDOPT_WIDTH == 8
    return _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ) != 0;
#elif defined(BIDOPT_NATIVE_PACKS) && defined(__AVX__) && BIDOPT_WIDTH == 4
    return _mm256_movemask_ps(_mm256_cmp_ps(a, b, _CMP_GT_OQ)) != 0;
#else
    bool any = false;
    for (int i = 0; i < 2 * pack_width; ++i) {
        any = any || a[i] > b[i];
    }
    return any;
#endif
}

BIDOPT_INLINE bool any_greater(const Pack &a, const Pack &b) { return where_greater(a, b) != 0; }
BIDOPT_INLINE bool all_greater(const Pack &a, const Pack &b) { return where_greater(a, b) == (1U << pack_width) - 1; }

} // namespace bidopt::BIDOPT_TARGET
