// Turns position, velocity, acceleration and jerk limits into bounds on the solver's variable
// (arXiv 2204.03974, section II-B, with a braking curve added). The bounds never cross.
#pragma once

#include "rows.hpp"

namespace esns {

// The deceleration that a row counts on, and how fast that may change under the joints' `jerk`.
double braking(const Bounded& rows, int i, const Bounded& joints);
double easing(const Bounded& rows, int i, const Bounded& joints);

// Sets `slowest` and `fastest`: the rates from which each row can still stop at its position
// limits. Outside a limit they ask for a gentle return.
void bound_rates(Bounded& rows, const Cycle& cycle);

// Sets `lower` and `upper` from those rates and the other limits.
void bound_commands(Bounded& rows, const Cycle& cycle);

// At second order, one of those two if only position and speed counted. `sign` is 1 for the upper.
double bound_of_push(const Bounded& rows, int i, double sign, const Cycle& cycle);

}  // namespace esns
