// Least squares with weights that may not be negative, stopped as soon as the fit is good enough.
//
// This is the active-set method of Lawson and Hanson ("Solving Least Squares Problems", 1974). It adds one column at a
// time, the one that best explains what is left, so a fit that is stopped early uses few columns.
#pragma once

#include <cstddef>
#include <vector>

namespace bidopt {

struct SparseFit {
    std::vector<std::size_t> columns;
    std::vector<double> weights; // positive, one for each of `columns`
    std::vector<double> left;    // of the target
    double work = 0;
};

// What is believed of one column's weight before the fit. Moving it by 1 counts as a misfit of `pull` in one more row.
struct Prior {
    double weight = 0;
    double pull = 0;
};

// `matrix` holds a column of target.size() entries for each prior, one after another. The fit starts from the priors'
// weights. It ends when the root of the mean square of what is left is at most `enough`, when it has taken in `most`
// other columns, or when no column would help.
SparseFit fit_nonnegative(const std::vector<double> &matrix, const std::vector<double> &target,
                          const std::vector<Prior> &priors, double enough, std::size_t most);

} // namespace bidopt
