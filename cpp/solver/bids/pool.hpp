// Replaces many keywords with a few made-up ones that answer the cost of money in the same way.
//
// While V is nearly straight across one price, a keyword's best bid is a corner of the concave hull of its revenue
// against its spend, and it climbs each edge of that hull whose return beats the cost of money. A second-price keyword
// does just that with each of its rivals' prices. So every edge becomes such a price, with the same revenue, spend and
// variance of spend, and those of about the same value a click make up one keyword.
//
// Unlike stand-ins, a pool keeps every corner of every curve. It is wrong only in a day's last few clicks.
#pragma once

#include "solver/problem.hpp"

namespace bidopt {

// About how far a pool moves V, from those last clicks.
double pooling_error(const Problem &problem);

// The bids that are tried, and the returns that are told apart, differ by about `spacing` of their size. Keywords must
// share their traffic profile.
Market pool(const Problem &problem, double spacing, Work &work, Team &team);

} // namespace bidopt
