// Keeps each effort command within `effort_rate` of the one before it.
//
// This is the last resort. Plans keep clear of it by a jerk limit, which control/effort_rate.py
// derives from the same setting.
#pragma once

#include "core/robot/joint_limits.hpp"

namespace esns::torque {

class RateCap {
 public:
  explicit RateCap(int size) : sent_(size), position_(size) {}

  // Whether the last effort is still the one to go on from. A robot that is elsewhere by now has
  // been moved by something else, and that effort might not even carry it.
  bool continues(const Vector& position) const {
    constexpr double kMoved = 0.1;  // rad or m
    for (std::size_t j = 0; known_ && j < sent_.size(); ++j)
      if (std::abs(position[j] - position_[j]) > kMoved) return false;
    return known_;
  }
  void forget() { known_ = false; }
  // Counts an effort as the last one, although another program sent it.
  void adopt(const double* position, const double* effort) {
    std::copy_n(position, position_.size(), position_.begin());
    std::copy_n(effort, sent_.size(), sent_.begin());
    known_ = true;
  }

  // Changes `effort` to what may follow in `dt`, and counts that as sent.
  void pass(const Vector& rate, const Vector& position, double dt, double* effort) {
    for (std::size_t j = 0; j < sent_.size(); ++j) {
      if (known_ && rate[j] < kInfinity)
        effort[j] = std::clamp(effort[j], sent_[j] - rate[j] * dt, sent_[j] + rate[j] * dt);
      if (std::isfinite(effort[j])) sent_[j] = effort[j];
    }
    position_ = position, known_ = true;
  }

 private:
  Vector sent_, position_;
  bool known_ = false;
};

}  // namespace esns::torque
