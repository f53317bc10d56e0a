// How long a cycle is taken to last, from the times between states.
#pragma once

#include <algorithm>
#include <array>

#include "core/archive.hpp"

namespace esns {

class Pacing {
 public:
  static constexpr double kShortestStep = 1e-6;  // s

  explicit Pacing(double period) : period_(period), mean_(period) {}

  void take_over(const Pacing& old) {
    const double own = period_;
    *this = old;
    period_ = own;
  }

  void observe(double elapsed) {
    gaps_[next_] = elapsed;
    next_ = (next_ + 1) % kRemembered;
    count_ = std::min(count_ + 1, kAveraged);
    mean_ += (elapsed - mean_) / count_;
  }

  // A late cycle makes up for only so much time, so that the command never leaps. But a gap that
  // comes twice is the robot's habit, not a delay, and cutting it short would pass limits.
  double step(double elapsed) const {
    const double usual = std::max(kLongestStep, kLongestInPeriods * period_);
    if (elapsed <= usual) return std::max(elapsed, kShortestStep);
    double longest = 0, second = 0;
    for (const double gap : gaps_) {
      second = std::max(second, std::min(gap, longest));
      longest = std::max(longest, gap);
    }
    return std::min(elapsed, std::max(usual, kFarOff * (count_ == 1 ? longest : second)));
  }

  void exchange(Archive& archive) { archive(mean_, count_); }

  double period() const { return period_; }
  // The mean time between states if that is far from the period, and otherwise 0.
  double stray_period() const {
    const bool far_off = mean_ > kFarOff * period_ || period_ > kFarOff * mean_;
    return count_ >= kRemembered && far_off ? mean_ : 0;
  }

 private:
  static constexpr double kLongestStep = 0.01, kLongestInPeriods = 2.5, kFarOff = 1.5;
  static constexpr int kRemembered = 16, kAveraged = 160;  // cycles

  double period_, mean_;
  std::array<double, kRemembered> gaps_{};
  int next_ = 0, count_ = 0;
};

}  // namespace esns
