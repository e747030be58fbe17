// Times the kernels alone, for the benchmarks.
#pragma once

#include <map>
#include <string>

namespace bidopt {

// Floating-point operations a second on one core with the active instruction set: "peak" for bare multiply-adds, and
// one entry for each of the kernels "scan", "logistic" and "beta". Additions, multiplications and divisions count.
std::map<std::string, double> kernel_rates();

} // namespace bidopt
