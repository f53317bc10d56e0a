// Slows a planned motion to the velocity and speed limits of tasks, at second order.
//
// There the solver could only scale an acceleration. At such a limit it would scale it to zero, the
// part that steers included, and the tool would go straight on.
#pragma once

#include "freedom.hpp"
#include "pace.hpp"

namespace esns {

class TaskSpeeds {
 public:
  explicit TaskSpeeds(int joints) : joints_(joints), idle_(std::size_t{3} * joints), gram_(3) {}

  // Whether a joint velocity passes such a limit of this priority or of one above.
  static bool passed(const std::vector<Priority>& priorities, int priority, const double* velocity);

  // The share of the way from the joint velocity `least` to `most` that the limits allow. What the
  // joints could make up for without the goal feeling it is left to the solver. `freedom` must be
  // factorised for the goal, without damping.
  Share allowed(const std::vector<Priority>& priorities, int priority, Freedom& freedom,
                const double* least, const double* most);

 private:
  // Keeps of each velocity of some rows what no idle motion can change.
  void keep_forced(const double* rows, int count, Freedom& freedom, double* first, double* second);

  int joints_;
  Vector idle_;
  Cholesky gram_;
};

}  // namespace esns
