#include "bounds.hpp"

#include "jerk.hpp"

namespace esns {
namespace {

// How fast, or how hard, the joints can move a row within their own `limits`.
double through_joints(const Bounded& rows, int i, const Vector& limits) {
  if (rows.are_joints) return limits[i];
  double sum = 0;
  for (int j = 0; j < rows.joints; ++j)
    if (rows.row(i)[j] != 0) sum += square(rows.row(i)[j] * limits[j]);
  return std::sqrt(sum);
}

Approach approach(const Bounded& rows, int i, double gap, const Cycle& cycle) {
  if (!cycle.limits_jerk() || rows.braking[i] == 0)
    return {approach_speed(gap, cycle.limit_gain, rows.braking[i]), 0};
  return eased_approach(gap, cycle.limit_gain, rows.braking[i], rows.easing[i]);
}

// How fast the gap to a limit may close. Negative outside the limit.
double closing_speed(const Bounded& rows, int i, double gap, const Cycle& cycle) {
  if (gap == kInfinity) return kInfinity;
  if (gap >= 0) return approach(rows, i, gap, cycle).speed;
  const double top_speed =
      std::min(rows.max_velocity[i], through_joints(rows, i, cycle.joints->max_velocity));
  return -std::min(approach(rows, i, kReturnDepth - gap, cycle).speed,
                   kReturnSpeedShare * top_speed);
}

// One side of one row, with signs turned so that it reads as the upper side.
struct Side {
  double sign, gap, allowed_rate, rate, shift_velocity, shift_acceleration, drift;
};

Side side_of(const Bounded& rows, int i, double sign, double rate) {
  const double gap = sign > 0 ? rows.most[i] - rows.value[i] : rows.value[i] - rows.least[i];
  return {sign,
          gap,
          sign > 0 ? rows.fastest[i] : -rows.slowest[i],
          sign * rate,
          sign * rows.shift_velocity[i],
          sign * rows.shift_acceleration[i],
          sign * rows.drift[i]};
}

struct Bound {
  double value;
  Limit limit;

  // Later clamps outrank earlier ones. A bound pushed back keeps its name: it still binds.
  void clamp(double least, double most, Limit by) {
    if (value > most) *this = {most, by};
    value = std::max(value, least);
  }
};

Bound first_order_bound(const Bounded& rows, int i, const Side& side, const Cycle& cycle) {
  Bound bound{side.allowed_rate, kPosition};
  // The Jacobian turns while a command is held, which changes the rate by this much in a cycle.
  const double gained = side.drift * cycle.dt, top_speed = rows.max_velocity[i];
  bound.clamp(-top_speed, top_speed - std::clamp(gained, 0.0, top_speed), kVelocity);
  const double last_rate = side.rate - gained;
  const double step = rows.max_acceleration[i] * cycle.dt;
  bound.clamp(last_rate - step, last_rate + step, kAcceleration);
  return bound;
}

// The paper's bound lags its own velocity bound by 1 / D, too much for a row at full speed.
// This one keeps the rate under the braking curve itself, by following the curve's slope.
double braking_bound(const Bounded& rows, int i, const Side& side, const Cycle& cycle) {
  if (side.gap <= 0 || side.gap == kInfinity || rows.braking[i] == 0) return kInfinity;
  const double gain = cycle.limit_damping / 2;
  const double speed = approach_speed(side.gap, gain, rows.braking[i]);
  const double slope = std::min(gain, rows.braking[i] / speed);
  const double closing = side.rate - side.shift_velocity;
  return cycle.limit_damping * (speed - closing) - slope * closing;
}

// The acceleration that a row's position and velocity limits allow.
Bound motion_bound(const Bounded& rows, int i, const Side& side, const Cycle& cycle) {
  const double damping = cycle.limit_damping, top_speed = rows.max_velocity[i];
  const double papers = damping * (side.allowed_rate - side.rate);
  Bound bound{side.shift_acceleration + std::min(papers, braking_bound(rows, i, side, cycle)),
              kPosition};
  bound.clamp(damping * (-top_speed - side.rate), damping * (top_speed - side.rate), kVelocity);
  return bound;
}

Bound second_order_bound(const Bounded& rows, int i, const Side& side, const Cycle& cycle) {
  Bound bound = motion_bound(rows, i, side, cycle);
  bound.clamp(-rows.max_acceleration[i], rows.max_acceleration[i], kAcceleration);
  bound.value -= side.drift;
  return bound;
}

// What a row's own limits allow of its acceleration, if that is to fade in time.
Bound eased_acceleration(const Bounded& rows, int i, const Side& side, const Cycle& cycle) {
  const double lag = cycle.second_order ? 1 / cycle.limit_damping : cycle.dt / kMostGainPerRate;
  const double jerk = rows.easing[i], top_speed = rows.max_velocity[i];
  // At velocity level a rate is that of the last step, before the Jacobian turned.
  const double gained = cycle.second_order ? 0 : side.drift * cycle.dt, rate = side.rate - gained;
  Bound bound{kInfinity, kPosition};
  if (side.gap < kInfinity) {
    const Approach curve{side.allowed_rate - side.shift_velocity,
                         approach(rows, i, std::abs(side.gap), cycle).slope};
    const double closing = side.rate - side.drift * cycle.dt / 2 - side.shift_velocity;
    bound.value = side.shift_acceleration + curve.acceleration(closing, lag, jerk);
  }
  if (top_speed < kInfinity)
    bound.clamp(easing_acceleration(-top_speed - rate, lag, jerk),
                easing_acceleration(top_speed - std::max(rate, side.rate), lag, jerk), kVelocity);
  bound.clamp(-rows.max_acceleration[i], rows.max_acceleration[i], kAcceleration);
  return bound;
}

// The curves above only aim to keep a joint's limits. This keeps them, whatever is asked.
void keep_joint_safe(Bound& bound, const Bounded& joints, int j, double sign, const Cycle& cycle) {
  JerkLimitedJoint joint{joints.value[j] - joints.least[j],
                         joints.most[j] - joints.value[j],
                         cycle.velocity[j],
                         joints.last_acceleration[j],
                         joints.max_velocity[j],
                         joints.full_acceleration[j],
                         joints.full_braking[j],
                         joints.max_jerk[j]};
  if (sign < 0) joint = joint.mirrored();
  const Interval reach = joint.within_reach(cycle.dt);
  bound.clamp(reach.least, reach.most, kJerk);
  const double safe = joint.nearest_safe(bound.value, cycle.dt);
  if (safe < bound.value)
    bound.limit = safe < joint.under_speed_limit(cycle.dt).most ? kPosition : kVelocity;
  bound.value = safe;
}

Bound jerk_limited_bound(const Bounded& rows, int i, const Side& side, const Cycle& cycle) {
  Bound bound = eased_acceleration(rows, i, side, cycle);
  if (rows.are_joints) keep_joint_safe(bound, rows, i, side.sign, cycle);
  bound.value -= side.drift;
  if (!cycle.second_order) bound.value = side.rate + bound.value * cycle.dt;
  return bound;
}

void uncross(double& lower, double& upper) {
  if (lower > upper) lower = upper = (lower + upper) / 2;
}

}  // namespace

double braking(const Bounded& rows, int i, const Bounded& joints) {
  const double own = kOwnBrakingShare * rows.usable_acceleration[i];
  if (rows.are_joints) return own;
  return std::min(own, kJointBrakingShare * through_joints(rows, i, joints.usable_acceleration));
}

// A row's acceleration builds in the mean of its joints' times, each counting by what it gives.
double easing(const Bounded& rows, int i, const Bounded& joints) {
  const Vector& jerk = joints.max_jerk;
  if (rows.are_joints) return kEasingShare * jerk[i];
  double given = 0, timed = 0;
  for (int j = 0; j < rows.joints; ++j) {
    const double most = joints.usable_acceleration[j], part = square(rows.row(i)[j] * most);
    given += part, timed += part * square(most / jerk[j]);
  }
  return timed > 0 ? kJointBrakingShare * given / std::sqrt(timed) : kAnyJerk;
}

void bound_rates(Bounded& rows, const Cycle& cycle) {
  const Bounded& joints = *cycle.joints;
  for (int i = 0; i < rows.rows; ++i) {
    if (cycle.limits_jerk() && !rows.idle(i)) rows.easing[i] = easing(rows, i, joints);
    rows.slowest[i] = -kInfinity;
    rows.fastest[i] = kInfinity;
    if (rows.idle(i) || (rows.least[i] == -kInfinity && rows.most[i] == kInfinity)) continue;
    rows.braking[i] = braking(rows, i, joints);
    const double shift = rows.shift_velocity[i];
    rows.slowest[i] = shift - closing_speed(rows, i, rows.value[i] - rows.least[i], cycle);
    rows.fastest[i] = shift + closing_speed(rows, i, rows.most[i] - rows.value[i], cycle);
    uncross(rows.slowest[i], rows.fastest[i]);
  }
}

void bound_commands(Bounded& rows, const Cycle& cycle) {
  const auto bound_of = cycle.limits_jerk()  ? jerk_limited_bound
                        : cycle.second_order ? second_order_bound
                                             : first_order_bound;
  for (int i = 0; i < rows.rows; ++i) {
    Bound above{kInfinity, kPosition}, below = above;
    if (!rows.idle(i)) {
      const double rate = rows.rate(i, cycle.velocity);
      above = bound_of(rows, i, side_of(rows, i, +1, rate), cycle);
      below = bound_of(rows, i, side_of(rows, i, -1, rate), cycle);
    }
    rows.upper[i] = above.value;
    rows.lower[i] = -below.value;
    rows.upper_limit[i] = above.limit;
    rows.lower_limit[i] = below.limit;
    uncross(rows.lower[i], rows.upper[i]);
  }
}

double bound_of_push(const Bounded& rows, int i, double sign, const Cycle& cycle) {
  for (const SpeedLimit& limit : rows.speeds)
    if (i >= limit.first_row && i < limit.first_row + 3)
      return sign > 0 ? rows.upper[i] : rows.lower[i];
  const Side side = side_of(rows, i, sign, rows.rate(i, cycle.velocity));
  return sign * (motion_bound(rows, i, side, cycle).value - side.drift);
}

}  // namespace esns
