// Keeps an effort command from jumping when the payload changes.
//
// A load is seldom told at the instant at which it is felt. So the model's step is taken off the
// disturbance estimate, which has either learnt the load by now, or will unlearn the step when the
// load comes. What the estimate cannot take fades out.
#pragma once

#include "core/robot/kinematics.hpp"

namespace esns {

class Changeover {
 public:
  explicit Changeover(int size)
      : step(size), pending(size), inertia_(std::size_t(size) * size), scratch_(size) {}

  void reset() { zero(pending), time_left_ = 0; }
  void take_over(const Changeover& old) { pending = old.pending, time_left_ = old.time_left_; }

  // Sets `step`: how much more effort `robot` is sent than `old` for the same motion.
  void measure(Kinematics& robot, Kinematics& old, const double* acceleration,
               bool include_gravity) {
    old.update(robot.q.data(), robot.v.data());
    zero(step);
    add_effort(robot, 1, acceleration, include_gravity);
    add_effort(old, -1, acceleration, include_gravity);
  }
  void defer(int joint, double effort) { pending[joint] += effort, time_left_ = kFading; }

  void advance(double dt) {
    if (time_left_ <= 0) return;
    const double left = std::max(time_left_ - dt, 0.0);
    for (double& effort : pending) effort *= left / time_left_;
    time_left_ = left;
  }

  Vector step;
  Vector pending;  // the effort of the new model that is still held back

 private:
  static constexpr double kFading = 0.2;  // s; about as long as a gripper takes to lift a load

  void add_effort(Kinematics& robot, double sign, const double* acceleration,
                  bool include_gravity) {
    const int n = robot.size;
    robot.inertia(inertia_.data());
    robot.bias(scratch_.data());
    for (int j = 0; j < n; ++j)
      step[j] += sign * (dot(&inertia_[std::size_t(j) * n], acceleration, n) + scratch_[j]);
    if (include_gravity) return;
    robot.own_lift(scratch_.data());
    add_scaled(step.data(), -sign, scratch_.data(), n);
  }

  Vector inertia_, scratch_;
  double time_left_ = 0;
};

}  // namespace esns
