// The share of its speed at which the robot runs: what the user asks for, times the driver's own.
//
// It changes as fast as the joints can follow without leaving their path.
#pragma once

#include "core/archive.hpp"
#include "core/robot/joint_limits.hpp"
#include "state.hpp"

namespace esns {

class SpeedOverride {
 public:
  void advance(JointState& state, const JointLimits& limits, double dt) {
    if (scaling < last_scaling_ && !state.closed_loop) keep_up(state, scaling / last_scaling_);
    last_scaling_ = scaling;
    const double gap = wanted() - share_;
    rate_ = 0;
    if (gap == 0) return;
    double most = kFastestChange;
    bool stands = true;
    for (std::size_t j = 0; j < state.velocity.size(); ++j) {
      const double speed = std::abs(state.velocity[j]);
      const double unslowed = std::min(speed / share(), limits.velocity[j]);
      most = std::min(most, kAccelerationShare * limits.usable_acceleration[j] / unslowed);
      stands = stands && speed <= kAccelerationShare * limits.acceleration[j] * dt;
    }
    if (std::abs(gap) <= most * dt || (stands && gap < 0))
      share_ = wanted();
    else
      rate_ = std::copysign(most, gap), share_ += rate_ * dt;
  }

  // For a robot that starts anew.
  void settle() { share_ = wanted(), last_scaling_ = scaling, rate_ = 0; }
  void exchange(Archive& archive) { archive(asked, scaling, share_); }

  bool pauses() const { return share_ < kLeast; }
  double share() const { return std::max(share_, kLeast); }
  double rate() const { return rate_; }  // of the share, in 1/s

  double asked = 1, scaling = 1;  // from 0 to 1

 private:
  // A smaller share pauses, as its accelerations would drown in the solver's tolerances.
  static constexpr double kLeast = 0.005;
  // 1/s, and a share of the joints' limits. The motion itself needs the rest.
  static constexpr double kFastestChange = 4, kAccelerationShare = 0.4;

  double wanted() const { return asked * scaling; }

  // The driver has slowed the robot already, and commands that ran on would leave it behind.
  void keep_up(JointState& state, double ratio) {
    share_ *= ratio;
    for (double& velocity : state.velocity) velocity *= ratio;
    for (double& acceleration : state.acceleration) acceleration *= square(ratio);
  }

  double share_ = 1, rate_ = 0, last_scaling_ = 1;
};

}  // namespace esns
