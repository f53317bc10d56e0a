#include "bounds.hpp"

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

double braking(const Bounded& rows, int i, const Cycle& cycle) {
  const double own = kOwnBrakingShare * rows.usable_acceleration[i];
  if (rows.are_joints) return own;
  return std::min(own,
                  kJointBrakingShare * through_joints(rows, i, cycle.joints->usable_acceleration));
}

// How fast the gap to a limit may close. Negative outside the limit.
double closing_speed(const Bounded& rows, int i, double gap, const Cycle& cycle) {
  if (gap == kInfinity) return kInfinity;
  if (gap >= 0) return approach_speed(gap, cycle.limit_gain, rows.braking[i]);
  const double top_speed =
      std::min(rows.max_velocity[i], through_joints(rows, i, cycle.joints->max_velocity));
  return -std::min(approach_speed(kReturnDepth - gap, cycle.limit_gain, rows.braking[i]),
                   kReturnSpeedShare * top_speed);
}

// One side of one row, with signs turned so that it reads as the upper side.
struct Side {
  double gap, allowed_rate, rate, shift_velocity, shift_acceleration, drift;
};

Side side_of(const Bounded& rows, int i, double sign, double rate) {
  const double gap = sign > 0 ? rows.most[i] - rows.value[i] : rows.value[i] - rows.least[i];
  return {gap,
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

Bound second_order_bound(const Bounded& rows, int i, const Side& side, const Cycle& cycle) {
  const double damping = cycle.limit_damping, top_speed = rows.max_velocity[i];
  const double papers = damping * (side.allowed_rate - side.rate);
  Bound bound{side.shift_acceleration + std::min(papers, braking_bound(rows, i, side, cycle)),
              kPosition};
  bound.clamp(damping * (-top_speed - side.rate), damping * (top_speed - side.rate), kVelocity);
  bound.clamp(-rows.max_acceleration[i], rows.max_acceleration[i], kAcceleration);
  bound.value -= side.drift;
  return bound;
}

void uncross(double& lower, double& upper) {
  if (lower > upper) lower = upper = (lower + upper) / 2;
}

}  // namespace

void bound_rates(Bounded& rows, const Cycle& cycle) {
  for (int i = 0; i < rows.rows; ++i) {
    rows.slowest[i] = -kInfinity;
    rows.fastest[i] = kInfinity;
    if (rows.idle(i) || (rows.least[i] == -kInfinity && rows.most[i] == kInfinity)) continue;
    rows.braking[i] = braking(rows, i, cycle);
    const double shift = rows.shift_velocity[i];
    rows.slowest[i] = shift - closing_speed(rows, i, rows.value[i] - rows.least[i], cycle);
    rows.fastest[i] = shift + closing_speed(rows, i, rows.most[i] - rows.value[i], cycle);
    uncross(rows.slowest[i], rows.fastest[i]);
  }
}

void bound_commands(Bounded& rows, const Cycle& cycle) {
  const auto bound_of = cycle.second_order ? second_order_bound : first_order_bound;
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

}  // namespace esns
