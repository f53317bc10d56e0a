// The time that the hardware takes a command to last.
//
// A drive runs at a fixed rate, however the loop's wake-ups jitter. Stepping by the measured time
// would put that jitter into its positions, and make up for a missed cycle with a leap.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace esns {

class SteadyPeriod {
 public:
  // The mean of the measured periods. A time that is not positive, or is `stalled`, stays as it is.
  double smooth(double measured, double stalled) {
    if (measured <= 0 || measured > stalled) return measured;
    const double usual = std::clamp(measured, mean_ * (1 - kBand), mean_ * (1 + kBand));
    const int side = int(measured > usual) - int(measured < usual);
    strays_ = side * strays_ > 0 ? strays_ + side : side;
    if (count_ == 0 || std::abs(strays_) >= kMostStrays) {
      mean_ = measured, count_ = 1, strays_ = 0;
    } else {
      count_ = std::min(count_ + 1, kAveraged);
      mean_ += (usual - mean_) / count_;
    }
    return mean_;
  }

  // The same, but `nominal` for as long as the mean may be that. Even the mean's slight wander is a
  // jerk in the positions: 50 ns at 2 rad/s and 1 kHz is 100 rad/s^3.
  double fix(double measured, double stalled, double nominal) {
    const double mean = smooth(measured, stalled);
    if (measured <= 0 || measured > stalled) return mean;
    const double doubt = std::max(kSameRate, kBand / std::sqrt(count_));
    return std::abs(mean - nominal) < doubt * nominal ? nominal : mean;
  }

 private:
  static constexpr double kSameRate = 0.1;  // of the nominal period; missed cycles raise the mean
  static constexpr double kBand = 0.5;   // of the mean; a period outside it counts as at its edge
  static constexpr int kMostStrays = 8;  // in a row and to one side, which make a new rate
  static constexpr int kAveraged = 2000;

  double mean_ = 0;
  int count_ = 0, strays_ = 0;
};

}  // namespace esns
