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
  explicit JerkLimit(const JointLimits& limits);

  void reset();
  void take_over(const JerkLimit& old);
  // Gives the joints' rows, which are the first, their limit and their last acceleration.
  void update(const JointState& state, std::vector<Priority>& priorities);

  Vector in_force;  // empty without a limit

 private:
  void allow(double factor, Vector& jerk) const;
  bool suffices(const JointState& state, const std::vector<Priority>& priorities) const;
  bool joint_stops(const JointState& state, int joint) const;

  const JointLimits& limits_;
  Vector own_, tried_;
};

}  // namespace esns
