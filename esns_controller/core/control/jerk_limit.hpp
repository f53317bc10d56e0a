// The jerk limit that is in force: the stack's, but for a moment after a change of stack.
//
// A joint that was planning to brake within the old limit may be unable to within a lower one. A
// hard stop or a wall is worse than a jerk that was allowed a cycle ago. So the limit in force
// falls at once as far as every stop can still be made, and then to the stack's as soon as it can.
#pragma once

#include "core/robot/joint_limits.hpp"
#include "core/shaping/rows.hpp"
#include "state.hpp"

namespace esns {

class JerkLimit {
 public:
  JerkLimit(const JointLimits& limits, const Fields& control, Bounded joints);

  void reset();
  void take_over(const JerkLimit& old);
  // Gives the joints' rows, which are the first, their limits and their last acceleration.
  void update(const JointState& state, std::vector<Priority>& priorities);

  Vector in_force;  // empty without a limit

 private:
  void allow(double factor, Bounded& joints) const;
  bool suffices(const JointState& state, const std::vector<Priority>& priorities) const;
  bool joint_stops(const JointState& state, int joint) const;
  // Whether a task's limit is kept with `tried_`, or fares no worse than with `joints`.
  bool row_stops(const JointState& state, const Bounded& rows, int i, const Bounded& joints) const;
  bool keeps_speed(const JointState& state, const Bounded& rows, const SpeedLimit& limit,
                   const Bounded& joints) const;

  const JointLimits& limits_;
  bool curved_;           // whether any task is not linear in the joints
  bool applied_ = false;  // whether the joints' rows have the limit in force
  Vector own_;
  Bounded tried_;
};

}  // namespace esns
