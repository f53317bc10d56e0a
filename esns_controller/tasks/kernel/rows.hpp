// What Python and the shaping kernel exchange. Buffers are made once; Python holds views of them.
#pragma once

#include "algebra.hpp"

namespace esns::shaping {

// The rows of one priority that follow a reference.
struct Tracked {
  Tracked(int joints, int rows)
      : joints(joints), rows(rows), jacobian(rows * joints), part(rows), A(rows * joints) {
    for (Vector* column : {&gain, &damping, &error, &velocity, &acceleration, &drift, &b, &b_drift})
      column->assign(rows, 0);
  }
  const double* row(int i) const { return &jacobian[i * joints]; }

  int joints, rows;
  Vector gain;     // error to velocity, 1/s: the paper's K, or K / D at second order
  Vector damping;  // velocity error to acceleration, 1/s: the paper's D
  // Each cycle's input. `velocity` and `acceleration` are the reference's.
  Vector jacobian, drift, error, velocity, acceleration;
  // While a twist drives a pose, its linear rows share one number above 0 and its angular rows
  // another. Neither part may then be traded for the other.
  std::vector<int> part;
  // Output for the solver: A u = s b - b_drift.
  Vector A, b, b_drift;
};

enum Limit { kPosition, kVelocity, kAcceleration };

// The rows of one priority that stay within limits.
struct Bounded {
  Bounded(int joints, int rows, bool are_joints)
      : joints(joints), rows(rows), are_joints(are_joints),
        jacobian(are_joints ? 0 : rows * joints), lower_limit(rows), upper_limit(rows) {
    for (Vector* column : {&value, &drift, &shift_velocity, &shift_acceleration, &braking})
      column->assign(rows, 0);
    for (Vector* column : {&least, &slowest, &lower}) column->assign(rows, -kInfinity);
    for (Vector* column :
         {&most, &max_velocity, &max_acceleration, &usable_acceleration, &fastest, &upper})
      column->assign(rows, kInfinity);
  }
  const double* row(int i) const { return &jacobian[i * joints]; }
  // How fast row i changes under a joint velocity.
  double rate(int i, const double* velocity) const {
    return are_joints ? velocity[i] : dot(row(i), velocity, joints);
  }
  // A row with an infinite value is out of play this cycle, such as a distant pair of bodies.
  bool idle(int i) const { return std::isinf(value[i]); }

  int joints, rows;
  bool are_joints;  // the Jacobian is the identity
  Vector least, most, max_velocity, max_acceleration;
  Vector usable_acceleration;  // what plans may count on; less where the motors are weak
  // Each cycle's input. The shift is the motion of the position limits.
  Vector jacobian, drift, value, shift_velocity, shift_acceleration;
  // The deceleration counted on, and the rates that the position limits then allow.
  Vector braking, slowest, fastest;
  // Output for the solver, lower <= jacobian u <= upper, and which Limit set each side.
  Vector lower, upper;
  std::vector<int> lower_limit, upper_limit;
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
};

// A gain above this many times the rate would overshoot within a cycle or two.
constexpr double kMostGainPerRate = 0.5;
inline double stable_gain(double gain, double dt) { return std::min(gain, kMostGainPerRate / dt); }

// The fastest approach over `gap` that never needs more than `deceleration`: the paper's
// gain * gap when near, joined smoothly to the braking curve sqrt(2 a gap) when far.
inline double approach_speed(double gap, double gain, double deceleration) {
  if (square(gain) * gap <= deceleration) return gain * gap;
  return std::sqrt(2 * deceleration * gap - square(deceleration / gain));
}

}  // namespace esns::shaping
