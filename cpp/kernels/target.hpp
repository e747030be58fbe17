// What the kernel sources of one instruction set share. The build names its namespace in BIDOPT_TARGET and gives the
// doubles in a vector as BIDOPT_WIDTH.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/pack.hpp"
#include "options.hpp"

#if defined(_MSC_VER)
#define BIDOPT_SIMD __pragma(loop(ivdep))
#else
#define BIDOPT_SIMD _Pragma("omp simd")
#endif

namespace bidopt::BIDOPT_TARGET {

// See Kernels.
void chances(Family family, CurveLanes &lanes, int count);
unsigned newton(Family family, NewtonLanes &lanes, unsigned open_groups, double precision, int round);
void climb(Family family, PricedLanes &lanes, int count, const LanePricing &pricing, double *gains);
std::size_t sweep(Family family, Strip &strip, const SweptKeyword *keywords, int count, Doubts &doubts);
void drain(const Strip &strip, double *drained);
std::size_t scan(const LadderScan &ladder, std::ptrdiff_t first, double *gain, double *rung);
std::size_t scan_table(const TableScan &scan, double *sums, float *chosen);
void convolve(const Stretch *stretches, std::size_t count, const double *values, double *sums);

} // namespace bidopt::BIDOPT_TARGET
