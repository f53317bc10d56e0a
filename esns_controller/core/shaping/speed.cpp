#include "speed.hpp"

#include "bounds.hpp"
#include "core/geometry.hpp"
#include "jerk.hpp"

namespace esns {
namespace {

// Axes of which the first lies along `velocity`.
Placement axes_along(const Vec3& velocity) {
  const double speed = velocity.length();
  const Vec3 along = speed > kTinyRate ? velocity * (1 / speed) : Vec3::unit(0);
  const Vec3 aside = along.cross(Vec3::unit(std::abs(along.x) < 0.5 ? 0 : 1));
  const Vec3 across = aside * (1 / aside.length());
  return {along, across, along.cross(across), {}};
}

void turn(const Placement& axes, double* first, int stride) {
  axes.in_own_axes(Vec3::at(first, stride)).write(first, stride);
}

// Under a jerk limit, the acceleration along the way has to fade before the top speed is reached.
void ease_off(Bounded& rows, int i, double speed, double top, const Cycle& cycle) {
  const double jerk = easing(rows, i, *cycle.joints);
  const double lag = cycle.second_order ? 1 / cycle.limit_damping : cycle.dt;
  const double most = easing_acceleration(top - speed, lag, jerk) - rows.drift[i];
  rows.upper[i] = cycle.second_order ? most : rows.shift_velocity[i] + speed + most * cycle.dt;
  rows.lower[i] = std::min(rows.lower[i], rows.upper[i]);
}

void bound_speed(Bounded& rows, const SpeedLimit& limit, const Cycle& cycle) {
  const int first = limit.first_row;
  const Vec3 velocity = rows.velocity_of(limit, cycle.velocity);
  const Placement axes = axes_along(velocity);
  for (int j = 0; j < rows.joints; ++j) turn(axes, rows.row(first) + j, rows.joints);
  turn(axes, &rows.drift[first], 1), turn(axes, &rows.shift_velocity[first], 1);

  const double speed = velocity.length(), share = speed / limit.most;
  const double length = std::min(kLongestBox, 1 - kBoxCorner * (1 - share));
  const double width = std::sqrt((1 - square(length)) / 2);
  for (int i = first; i < first + 3; ++i) {
    const double drift = rows.drift[i];
    double top = limit.most * (i == first ? length : width);
    // Second order bounds the speed at a cycle's end, and it may be higher on the way there.
    if (cycle.second_order && i == first) top -= std::clamp(-drift * cycle.dt / 2, 0.0, top);
    double middle = rows.shift_velocity[i], half = top;
    if (cycle.second_order) {
      // The room that is left, in squared speed, is used up at the damping's rate.
      const double damping = cycle.limit_damping;
      middle = (i == first ? -damping * speed : 0) - drift;
      half = top * (i == first ? damping : std::sqrt(damping / cycle.dt));
    } else if (i == first) {
      half -= std::clamp(drift * cycle.dt, 0.0, top);  // the Jacobian turns within the cycle
    }
    rows.lower[i] = middle - half, rows.upper[i] = middle + half;
    if (cycle.limits_jerk() && i == first) ease_off(rows, i, speed, top, cycle);
    rows.lower_limit[i] = rows.upper_limit[i] = kVelocity;
  }
}

}  // namespace

void bound_speeds(Bounded& rows, const Cycle& cycle) {
  for (const SpeedLimit& limit : rows.speeds) bound_speed(rows, limit, cycle);
}

}  // namespace esns
