// Keeps a slow joint, such as a lift or a base, from setting the pace of a motion that the other
// joints can make without it. The solver still uses that joint, as fast as it goes.
#pragma once

#include <array>

#include "constants.hpp"
#include "core/algebra.hpp"

namespace esns {

class Sparing {
 public:
  Sparing(const Vector& velocity, const Vector& acceleration)
      : joints_(int(velocity.size())), slow_(joints_), motion_(joints_),
        idle_(std::size_t{kMostSpared} * joints_) {
    const double fastest = *std::max_element(velocity.begin(), velocity.end()),
                 briskest = *std::max_element(acceleration.begin(), acceleration.end());
    for (int j = 0; j < joints_; ++j)
      slow_[j] = velocity[j] < kSlowJoint * fastest || acceleration[j] < kSlowJoint * briskest;
  }

  // The best pace of `motion` and of its equals in which slow joints stand still, one by one.
  //
  // `pace_of(motion)` gives a `value`, and the `joint()` that set it or -1. `keep_idle(vector)`
  // keeps the part of a joint motion that the task does not feel. `is_equal(motion)` confirms that
  // the task feels no difference.
  template <class PaceOf, class KeepIdle, class IsEqual>
  auto best_pace(const Vector& motion, PaceOf pace_of, KeepIdle keep_idle, IsEqual is_equal) {
    auto best = pace_of(motion);
    int joint = best.joint();
    for (int count = 0; count < kMostSpared && joint >= 0 && slow_[joint]; ++count) {
      if (count == 0) motion_ = motion;
      double* idle = row(count);
      std::fill_n(idle, joints_, 0.0);
      idle[joint] = 1;
      keep_idle(idle);
      for (int k = 0; k < count; ++k) stand_still(idle, k);
      spared_[count] = joint;
      if (idle[joint] < kRankTolerance) break;
      stand_still(motion_.data(), count);
      if (!is_equal(motion_)) break;
      const auto pace = pace_of(motion_);
      if (pace.value > best.value) best = pace;
      joint = pace.joint();
    }
    return best;
  }

 private:
  double* row(int k) { return &idle_[std::size_t(k) * joints_]; }
  void stand_still(double* motion, int k) {
    add_scaled(motion, -motion[spared_[k]] / row(k)[spared_[k]], row(k), joints_);
  }

  int joints_;
  std::vector<bool> slow_;
  std::array<int, kMostSpared> spared_{};
  Vector motion_, idle_;
};

}  // namespace esns
