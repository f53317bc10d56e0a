// Stops the robot without the tasks or the solver, either of which may be what failed.
#pragma once

#include "core/robot/joint_limits.hpp"
#include "core/shaping/jerk.hpp"
#include "state.hpp"

namespace esns {

// Slows all joints together, which keeps the path, as fast as the slowest can. A joint that would
// then run past its range brakes at its own limit instead.
class Brake {
 public:
  // `jerk` is the limit in force, and empty if there is none.
  Brake(const JointLimits& limits, const Vector& jerk);

  // `deceleration` stands in for the acceleration limits, unless it is null. One that exceeds
  // them is an emergency, which does not wait for the jerk limit either.
  void begin(const JointState& state, const double* deceleration = nullptr);
  void take_over(const Brake& old);
  // Sets `velocity` and `acceleration`. With `feedback`, the latter steers the state to the plan.
  void step(const JointState& state, double dt, bool feedback);
  // Goes on from a velocity that differs from the last step's by `change`, of one joint.
  void amend(int joint, double change, double dt);
  bool done() const { return !any(velocity.data(), size_); }

  Vector velocity, acceleration;

 private:
  double slowed(int joint, double stopping_time, double dt) const;
  void step_eased(const JointState& state, double dt, bool feedback);
  JerkLimitedJoint planned(int joint) const;
  double steered(const JointState& state, int joint, double dt) const;
  bool eases() const { return !jerk_.empty() && !emergency_; }

  const JointLimits& limits_;
  const Vector& jerk_;
  int size_;
  Vector position_, most_;
  Vector planned_, change_;  // the plan's own acceleration, and scratch
  bool emergency_ = false;
};

}  // namespace esns
