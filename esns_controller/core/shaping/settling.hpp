// Brings the robot to rest once goals that cannot be met have stopped getting nearer.
//
// Linear steps cannot see curvature, so two blocked goals can trade tiny gains for ever. When no
// target moves and no goal has made progress for a while, the first blocked goal and all below it
// fade out, and then rest. A moved target or a push wakes them. Goals are numbered by importance.
#pragma once

#include "constants.hpp"
#include "core/algebra.hpp"

namespace esns {

class Settling {
 public:
  explicit Settling(int goals) : best_(goals, kInfinity), age_(goals), at_rest_(goals) {}

  // `grace` is the time that the robot needs to turn round, during which errors may grow.
  void wake(double grace) {
    idle_ = -grace;
    strength_ = 1;
    waited_ = false;
    std::fill(best_.begin(), best_.end(), kInfinity);
    std::fill(age_.begin(), age_.end(), -grace);
  }

  // Gives a nudge time to show progress, but only once until it does.
  void wait_longer() {
    if (!waited_) idle_ = std::min(idle_, -kNudgeGrace);
    waited_ = true;
  }

  // A goal that is only dragged along by those above makes no progress, however its error falls.
  void note_rate(int goal, double error, double own_rate) {
    if (own_rate < kDragged) best_[goal] = std::min(best_[goal], error);
  }

  // `first_blocked` is past the last goal when none is blocked.
  void observe(const Vector& errors, int first_blocked, double patience, double dt) {
    first_blocked_ = strength_ < 1 ? std::min(first_blocked_, first_blocked) : first_blocked;
    if (idle_ > patience + kAsleepAfter) return disturbed(errors) ? wake(0) : void();
    at_rest_ = errors;
    for (double& age : age_) age += dt;
    if (!resting() && progressed(errors, patience)) idle_ = std::min(idle_, 0.0);
    // A goal that is blocked on and off must not start the wait anew each time.
    const bool unhindered = first_blocked >= static_cast<int>(errors.size());
    idle_ = unhindered && idle_ >= 0 ? std::max(idle_ - kForgiven * dt, 0.0) : idle_ + dt;
    strength_ = std::clamp(std::exp((patience - idle_) / kFadeTime), kAsleep, 1.0);
  }

  // From 1 down to nearly 0: how hard a goal with this error is still pursued.
  double strength(int goal, double error) const {
    return goal >= first_blocked_ && error > kMet ? strength_ : 1;
  }
  bool has_lost_ground(int goal, double error) const { return error > best_[goal] + kLostGround; }
  double overall_strength() const { return strength_; }
  bool resting() const { return strength_ < kGivenUp; }
  bool rests(int goal, double error) const { return strength(goal, error) < kGivenUp; }

 private:
  // A gain counts if one goal made it within `patience`, so creeping goals cannot take turns to
  // keep each other awake. It drags the goals below, whose records then mean nothing.
  bool progressed(const Vector& errors, double patience) {
    for (size_t goal = 0; goal < errors.size(); ++goal) {
      if (errors[goal] >= best_[goal] - std::max(kProgress, kProgressShare * errors[goal]))
        continue;
      if (age_[goal] > patience) {
        best_[goal] = errors[goal], age_[goal] = 0;
        continue;
      }
      std::copy(errors.begin() + goal, errors.end(), best_.begin() + goal);
      std::fill(age_.begin() + goal, age_.end(), std::min(idle_, 0.0));
      waited_ = false;
      return true;
    }
    return false;
  }

  bool disturbed(const Vector& errors) const {
    for (size_t goal = 0; goal < errors.size(); ++goal)
      if (std::abs(errors[goal] - at_rest_[goal]) > kDisturbance) return true;
    return false;
  }

  Vector best_, age_, at_rest_;  // a goal's record, the time since it was set, its error at rest
  double idle_ = 0, strength_ = 1;
  int first_blocked_ = 0;
  bool waited_ = false;
};

}  // namespace esns
