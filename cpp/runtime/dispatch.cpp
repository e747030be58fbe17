#include "runtime/dispatch.hpp"

#include <atomic>
#include <stdexcept>

#if defined(BIDOPT_X86) && defined(_MSC_VER)
#include <intrin.h>
#endif

namespace bidopt {

namespace baseline {
extern const Kernels kernels;
}
#if defined(BIDOPT_X86)
namespace avx2 {
extern const Kernels kernels;
}
namespace avx512 {
extern const Kernels kernels;
}
#endif

namespace {

std::vector<const Kernels *> supported() {
    std::vector<const Kernels *> found{&baseline::kernels};
#if defined(BIDOPT_X86)
#if defined(_MSC_VER)
    int basic[4];
    int extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    const auto has = [](unsigned long long bits, unsigned long long wanted) { return (bits & wanted) == wanted; };
    const unsigned long long saved = has(static_cast<unsigned>(basic[2]), 0x18001000) ? _xgetbv(0) : 0; // AVX, FMA
    const bool has_avx2 = has(saved, 0x06) && has(static_cast<unsigned>(extended[1]), 0x128);           // AVX2, BMI
    const bool has_avx512 = has(saved, 0xe6) && has(static_cast<unsigned>(extended[1]), 0xd0030000);    // F DQ CD BW VL
#else
    __builtin_cpu_init();
    const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    const bool has_avx512 =
        __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
#endif
    if (has_avx2) {
        found.push_back(&avx2::kernels);
        if (has_avx512) {
            found.push_back(&avx512::kernels);
        }
    }
#endif
    return found;
}

std::atomic<const Kernels *> &active() {
    static std::atomic<const Kernels *> chosen{supported().back()};
    return chosen;
}

} // namespace

const Kernels &kernels() { return *active().load(std::memory_order_relaxed); }

std::vector<std::string> instruction_sets() {
    std::vector<std::string> names;
    for (const Kernels *set : supported()) {
        names.emplace_back(set->name);
    }
    return names;
}

void use_instruction_set(const std::string &name) {
    for (const Kernels *set : supported()) {
        if (name == set->name) {
            active().store(set);
            return;
        }
    }
    throw std::invalid_argument("this processor or build has no instruction set of that name");
}

} // namespace bidopt
