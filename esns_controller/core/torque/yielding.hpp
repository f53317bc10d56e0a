// Lets the robot give way to the part of a load that is not cancelled, but not past a limit of
// position or speed. Such a limit pushes back as a hard stop would: only along its own row.
//
// Limits of acceleration and jerk do not count here. To keep them against an obstacle, the robot
// would have to drive into it.
#pragma once

#include "core/shaping/rows.hpp"
#include "core/solver/fast_opt.hpp"
#include "load.hpp"

namespace esns::torque {

class Yielding {
 public:
  Yielding(int size, const std::vector<Priority>& priorities);

  // `asked`, with as great a share of `more` as the limits of all priorities allow.
  const double* add_within_limits(const double* asked, const Vector& more, const Cycle& cycle);
  // The acceleration to command. `asked` is within the limits of the first `count` priorities,
  // whose rows are this cycle's.
  const double* give_way(const double* asked, const Vector& uncancelled, const Load& load,
                         const double* inertia, int count, const Cycle& cycle);

 private:
  bool fits(const double* asked, const Vector& escaping, int count, const Cycle& cycle);

  struct Room {
    Vector lower, upper;
  };

  int size_;
  const std::vector<Priority>& priorities_;
  std::vector<Room> rooms_;
  std::vector<LevelView> levels_;
  Vector sum_;
  Vector free_;  // the acceleration if nothing stood in the way
  Cholesky factor_;
  FastOpt solver_;
};

}  // namespace esns::torque
