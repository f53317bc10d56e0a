#include "jerk.hpp"

namespace esns {
namespace {

double travel(double speed, double acceleration, double jerk, double time) {
  return time * (speed + time * (acceleration / 2 + time * jerk / 6));
}

}  // namespace

// Read backwards from the end: gain * gap while that needs less than `jerk`, then a deceleration
// that grows at `jerk`, then a constant one. `z` is the deceleration, in units of jerk / gain.
Approach eased_approach(double gap, double gain, double deceleration, double jerk) {
  const double unit_speed = jerk / square(gain), unit_gap = unit_speed / gain;
  const double full = deceleration * gain / jerk;
  if (gap <= std::min(full, 1.0) * unit_gap) return {gain * gap, gain};
  const double full_gap = unit_gap * (full > 1 ? (full * (square(full) + 3) + 2) / 6 : full);
  if (gap >= full_gap) {
    const double full_speed = unit_speed * (full > 1 ? (square(full) + 1) / 2 : full);
    const double speed = std::sqrt(square(full_speed) + 2 * deceleration * (gap - full_gap));
    return {speed, deceleration / speed};
  }
  const double half = 3 * gap / unit_gap - 1;  // z^3 + 3 z = 2 half, by Cardano's formula
  const double root = std::cbrt(half + std::sqrt(square(half) + 1)), z = root - 1 / root;
  return {unit_speed * (square(z) + 1) / 2, 2 * gain * z / (square(z) + 1)};
}

double stopping_distance(double speed, double acceleration, double deceleration, double jerk) {
  acceleration = std::max(acceleration, -deceleration);
  if (coasting_speed(speed, acceleration, jerk) <= 0) {  // it turns round while it eases off
    if (speed <= 0) return 0;
    const double root = std::sqrt(std::max(square(acceleration) - 2 * jerk * speed, 0.0));
    return travel(speed, acceleration, jerk, 2 * speed / (root - acceleration));
  }
  const double peak = std::min(deceleration, std::sqrt(jerk * speed + square(acceleration) / 2));
  const double building = (acceleration + peak) / jerk, fading = peak / jerk;
  const double first = speed + building * (acceleration - peak) / 2, last = peak * fading / 2;
  const double holding = peak < deceleration ? 0 : (square(first) - square(last)) / (2 * peak);
  return std::max(travel(speed, acceleration, -jerk, building) + holding + last * fading / 3, 0.0);
}

Interval JerkLimitedJoint::within_reach(double dt) const {
  const Interval step{acceleration - jerk * dt, acceleration + jerk * dt};
  return {step.clamp(-max_acceleration), step.clamp(max_acceleration)};
}

Interval JerkLimitedJoint::under_speed_limit(double dt) const {
  return {easing_acceleration(-max_speed - speed, dt, jerk),
          easing_acceleration(max_speed - speed, dt, jerk)};
}

double JerkLimitedJoint::stopping(double dt) const {
  return within_reach(dt).clamp(
      std::clamp(easing_acceleration(-speed, dt, jerk), -braking, braking));
}

double JerkLimitedJoint::short_of_end(double wanted, double dt) const {
  if (room_above == kInfinity) return wanted;
  const auto stops_short = [&](double next) {
    const double next_speed = speed + next * dt;
    return next_speed * dt + stopping_distance(next_speed, next, braking, jerk) <=
           std::max(room_above, 0.0);
  };
  if (stops_short(wanted)) return wanted;
  // Easing off in steps gives way sooner than the formula does, so a joint may have to wait.
  double safe = stopping(dt);
  if (speed > 0 && coasting_speed(speed, acceleration, jerk) < 0)
    safe = std::min(safe, within_reach(dt).clamp(acceleration));
  if (wanted <= safe || !stops_short(safe)) return std::min(wanted, safe);
  return greatest_that(stops_short, safe, wanted);
}

double JerkLimitedJoint::nearest_safe(double wanted, double dt) const {
  const Interval reach = within_reach(dt);
  const double below_upper = short_of_end(reach.clamp(wanted), dt);
  const double inside = -mirrored().short_of_end(-below_upper, dt);
  return reach.clamp(under_speed_limit(dt).clamp(inside));
}

}  // namespace esns
