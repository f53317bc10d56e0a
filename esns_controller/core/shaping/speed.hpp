// Limits on a speed in any direction.
//
// The solver takes only flat bounds, so it gets a box inside the ball of allowed velocities. The
// box is turned along the present velocity, and grows longer and thinner as that nears the limit.
#pragma once

#include "rows.hpp"

namespace esns {

// Turns the three rows of each speed limit, and sets their `lower` and `upper`.
void bound_speeds(Bounded& rows, const Cycle& cycle);

}  // namespace esns
