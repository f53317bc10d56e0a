// One coordinate whose acceleration takes time to change: how it slows, and where it stops.
//
// A command holds its new acceleration for a whole step, and so brakes a little sooner than the
// continuous motion that these formulas describe. What they find safe therefore stays safe in the
// next cycle, however long that lasts.
#pragma once

#include "core/algebra.hpp"

namespace esns {

// rad/s^3. Stands for no limit, where other joints have one. It keeps the formulas finite.
constexpr double kAnyJerk = 1e12;

// The acceleration that makes up `lack` in speed, if it is held for `lag` and then eased off.
inline double easing_acceleration(double lack, double lag, double jerk) {
  return 2 * lack / (lag + std::sqrt(square(lag) + 2 * std::abs(lack) / jerk));
}

// The speed that is left once the acceleration has been eased off.
inline double coasting_speed(double speed, double acceleration, double jerk) {
  return speed + acceleration * std::abs(acceleration) / (2 * jerk);
}

struct Approach {
  double speed;
  double slope;  // 1/s: how fast that speed falls with the gap

  // The most acceleration that keeps a rate of `closing` under that speed as it falls.
  double acceleration(double closing, double lag, double jerk) const {
    return easing_acceleration(speed - closing, lag, jerk) -
           slope * std::clamp(closing, -std::abs(speed), std::abs(speed));
  }
};

// `approach_speed`, for a deceleration that has to fade at no more than `jerk`.
Approach eased_approach(double gap, double gain, double deceleration, double jerk);

// How far ahead the quickest stop gets, which ends with no speed and no acceleration.
double stopping_distance(double speed, double acceleration, double deceleration, double jerk);

// The greatest number from `least` to `most` that `holds`, or else `least`.
template <class Holds>
double greatest_that(Holds holds, double least, double most) {
  constexpr int kHalvings = 30;  // which leave a billionth of the range unused
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double middle = (least + most) / 2;
    (holds(middle) ? least : most) = middle;
  }
  return least;
}

struct Interval {
  double least, most;

  double clamp(double value) const { return std::max(std::min(value, most), least); }
};

// A joint between two cycles. Each call is about the acceleration of its next step.
struct JerkLimitedJoint {
  double room_below, room_above, speed, acceleration;
  double max_speed, max_acceleration, braking, jerk;

  // Within the jerk limit and, as far as that allows, the acceleration limit.
  Interval within_reach(double dt) const;
  // From which it can ease off under its speed limit.
  Interval under_speed_limit(double dt) const;
  // That of the quickest stop.
  double stopping(double dt) const;
  // The greatest up to `wanted`, which is within reach, from which it stops short of its upper end.
  // If none does, that of the quickest stop.
  double short_of_end(double wanted, double dt) const;
  // The nearest to `wanted` from which all limits can be kept for ever.
  double nearest_safe(double wanted, double dt) const;

  JerkLimitedJoint mirrored() const {
    return {room_above, room_below,       -speed,  -acceleration,
            max_speed,  max_acceleration, braking, jerk};
  }
};

}  // namespace esns
