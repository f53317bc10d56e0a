// The rows that tasks hand in, and that the solver is given. Buffers are made once.
#pragma once

#include "constants.hpp"
#include "core/algebra.hpp"
#include "core/geometry.hpp"

namespace esns {

// The rows of one priority that follow a reference. Their number may change from cycle to cycle.
struct Tracked {
  Tracked(int joints, int most_rows)
      : joints(joints), most_rows(most_rows), jacobian(std::size_t(most_rows) * joints),
        source(most_rows, -1), part(most_rows), scale(most_rows, 1), A(jacobian.size()) {
    for (Vector* column : {&gain, &damping, &error, &velocity, &acceleration, &drift, &b, &b_drift})
      column->assign(most_rows, 0);
  }
  double* row(int i) { return &jacobian[std::size_t(i) * joints]; }
  const double* row(int i) const { return &jacobian[std::size_t(i) * joints]; }

  int joints, most_rows, rows = 0;
  Vector gain;     // error to velocity, 1/s: the paper's K, or K / D at second order
  Vector damping;  // velocity error to acceleration, 1/s: the paper's D
  // Each cycle's input. `velocity` and `acceleration` are the reference's.
  Vector jacobian, drift, error, velocity, acceleration;
  std::vector<int> source;  // which of the priority's rows stands here
  bool rearranged = false;  // whether that differs from the last cycle
  // While a twist drives both parts of a pose, the rows of each part share a number above 0.
  std::vector<int> part;
  Vector scale;               // the square root of each row's weight, which is at most 1
  bool weighted = false;      // whether any is less
  double last_share = 1;      // the solver's s in the last cycle
  bool yields = false;        // whether a task of these is compliant
  double sprung_squares = 0;  // the errors that springs close, which `error` leaves out
  bool brakes = false;        // see `brake_rather_than_coast`
  // Output for the solver: A u = s b - b_drift.
  Vector A, b, b_drift;
};

enum Limit : int { kPosition, kVelocity, kAcceleration, kEffort, kJerk };

// One side of one limit. `priority` counts from 0, the joints' own limits.
struct LimitRow {
  int priority = -1, row = 0, side = 0;
  Limit limit = kPosition;
};

// Three rows that are a velocity, and the length that it may have.
struct SpeedLimit {
  int first_row;
  double most;
};

// The rows of one priority that stay within limits.
struct Bounded {
  Bounded(int joints, int rows, bool are_joints)
      : joints(joints), rows(rows), are_joints(are_joints),
        jacobian(are_joints ? 0 : std::size_t(rows) * joints), lower_limit(rows),
        upper_limit(rows) {
    for (Vector* column : {&value, &drift, &shift_velocity, &shift_acceleration, &braking, &easing})
      column->assign(rows, 0);
    for (Vector* column : {&least, &slowest, &lower}) column->assign(rows, -kInfinity);
    for (Vector* column :
         {&most, &max_velocity, &max_acceleration, &usable_acceleration, &fastest, &upper})
      column->assign(rows, kInfinity);
  }
  double* row(int i) { return &jacobian[std::size_t(i) * joints]; }
  const double* row(int i) const { return &jacobian[std::size_t(i) * joints]; }
  // How fast row i changes under a joint velocity.
  double rate(int i, const double* velocity) const {
    return are_joints ? velocity[i] : dot(row(i), velocity, joints);
  }
  Vec3 velocity_of(const SpeedLimit& limit, const double* velocity) const {
    const int i = limit.first_row;
    return Vec3{rate(i, velocity), rate(i + 1, velocity), rate(i + 2, velocity)} -
           Vec3::at(&shift_velocity[i]);
  }
  // A row with an infinite value is out of play this cycle, such as a distant pair of bodies.
  bool idle(int i) const { return std::isinf(value[i]); }

  int joints, rows;
  bool are_joints;  // the Jacobian is the identity
  Vector least, most, max_velocity, max_acceleration;
  Vector usable_acceleration;  // what plans may count on; less where the motors are weak
  std::vector<SpeedLimit> speeds;
  // Only of the joints, and empty without a jerk limit. That may lower the two accelerations above,
  // and these are then what a joint has in reserve, to stay in its range.
  Vector max_jerk, last_acceleration, full_acceleration, full_braking;
  // Each cycle's input. The shift is the motion of the position limits.
  Vector jacobian, drift, value, shift_velocity, shift_acceleration;
  // The deceleration and the jerk counted on, and the rates that the position limits then allow.
  Vector braking, easing, slowest, fastest;
  // Output for the solver, lower <= jacobian u <= upper, and which Limit set each side.
  Vector lower, upper;
  std::vector<Limit> lower_limit, upper_limit;
};

struct Priority {
  Bounded bounded;
  Tracked tracked;
};

// What all shaping in one cycle shares. Gains are already low enough for the time step.
struct Cycle {
  double dt;
  const double* velocity;  // of the joints, now
  const Bounded* joints;
  bool second_order;
  double limit_gain, limit_damping;
  double pace = 1;  // the speed override

  bool limits_jerk() const { return !joints->max_jerk.empty(); }
};

inline double stable_gain(double gain, double dt) { return std::min(gain, kMostGainPerRate / dt); }

// The fastest approach over `gap` that never needs more than `deceleration`: the paper's
// gain * gap when near, joined smoothly to the braking curve sqrt(2 a gap) when far.
inline double approach_speed(double gap, double gain, double deceleration) {
  if (square(gain) * gap <= deceleration) return gain * gap;
  return std::sqrt(2 * deceleration * gap - square(deceleration / gain));
}

}  // namespace esns
