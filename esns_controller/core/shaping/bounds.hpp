// Turns position, velocity and acceleration limits into bounds on the solver's variable
// (arXiv 2204.03974, section II-B, with a braking curve added). The bounds never cross.
#pragma once

#include "rows.hpp"

namespace esns {

// Sets `slowest` and `fastest`: the rates from which each row can still stop at its position
// limits. Outside a limit they ask for a gentle return.
void bound_rates(Bounded& rows, const Cycle& cycle);

// Sets `lower` and `upper` from those rates and the velocity and acceleration limits.
void bound_commands(Bounded& rows, const Cycle& cycle);

}  // namespace esns
