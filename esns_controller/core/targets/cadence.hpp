// When a stream's poses come, and so how far behind them it is followed.
#pragma once

#include <algorithm>
#include <cmath>

namespace esns {

class Cadence {
 public:
  // `guess` stands for the period until there is a gap between two poses.
  explicit Cadence(double guess = 0) : period_(guess) {}

  void observe(double gap) {
    // One pause says little about the rate. Two in a row do.
    const double most = count_ == 0 ? gap : kOneLost * std::max(period_, last_gap_);
    count_ = std::min(count_ + 1, kAveraged);
    period_ += (std::min(gap, most) - period_) / count_;
    const double late = std::min(gap, kOneLost * period_) - period_;
    lateness_ = std::max(lateness_ * std::exp(-gap / kMemory), late);
    last_gap_ = gap;
  }

  double period() const { return period_; }
  // How long after a pose the next is overdue.
  double patience() const { return period_ + std::max(lateness_, kJitter * period_); }
  // How long after a pose the sender is taken to have stood still.
  double pause() const { return patience() + 2 * period_; }
  // When a pose is overdue, the robot is about at the last one, with just the time to stop.
  double lag() const { return patience() - kEarly * period_ + kStopping; }

 private:
  // Periods. A pose that is late by less is on time. One was lost if the gap is up to the second.
  static constexpr double kJitter = 0.3, kOneLost = 2.4;
  // Periods, of the half by which the last pose may be passed. The rest is for the stop's onset.
  static constexpr double kEarly = 0.35;
  // s. With that half period, about what an arm takes to stop from the speed of a hand.
  static constexpr double kStopping = 0.023;
  // s. A link that has lost a pose is likely to lose another within this time.
  static constexpr double kMemory = 20;
  // Gaps. Over fewer, jitter would show as a change of lag, and so of speed.
  static constexpr int kAveraged = 30;

  double period_, lateness_ = 0, last_gap_ = 0;
  int count_ = 0;
};

}  // namespace esns
