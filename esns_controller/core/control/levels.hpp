// The three control levels. All that differs between them is here and in the shaping's order.
//
// |             | velocity     | acceleration       | torque                          |
// | solver's u  | q'           | q''                | q'', commanded as M q'' + c + g |
// | reference b | x_d' + K e   | x_d'' + D e' + K e | the same                        |
// | drift       | 0            | J' q'              | the same                        |
// | top level   | joint limits | joint limits       | effort limits on M u + c + g    |
//
// The paper's torque level solves for M q'' with A = J M^-1 and H = M^-1 (its tables I and II).
// Solving for q'' is the same problem in other coordinates, needs no inverse, and lets one weight
// mean the same at every level.
#pragma once

#include "changeover.hpp"
#include "core/robot/differential_drive.hpp"
#include "core/robot/joint_limits.hpp"
#include "core/robot/kinematics.hpp"
#include "core/solver/level.hpp"

namespace esns {

// Torque level is computed torque, with an estimate of the effort that the model does not explain.
// The acceleration limits cap what feedback can ask of a light wrist at a fraction of a newton
// metre. Without the estimate, a small unmodelled payload would pull it through its limit.
class ControlLevel {
 public:
  ControlLevel(Kinematics& robot, const JointLimits& limits, const Fields& control);

  bool second_order() const { return kind_ != kVelocityLevel; }
  bool has_effort() const { return kind_ == kTorqueLevel; }
  LevelView effort_limits() const;

  // Forgets what earlier cycles have shown.
  void reset();
  // Keeps what the previous stack's level has learnt.
  void take_over(const ControlLevel& old) {
    disturbance = old.disturbance, changeover_.take_over(old.changeover_);
  }
  // After that, under effort commands: goes on from `old`'s payload without a jump.
  void change_payload(Kinematics& old, const double* acceleration);
  // Called once the robot is up to date. `measured` is false if its state is predicted.
  void prepare(double dt, bool measured);
  const double* inertia();

  void next_velocity(const double* last, const double* u, double dt, double* velocity) const;
  void effort(const double* acceleration, double* result);
  // The effort that is least harmful if it is held for ever.
  void holding_effort(double* result);

  Vector disturbance;

 private:
  enum Kind { kVelocityLevel, kAccelerationLevel, kTorqueLevel };

  void observe(double dt);

  Kinematics& robot_;
  const JointLimits& limits_;
  Kind kind_;
  bool include_gravity_, has_last_ = false;
  double gain_, most_share_;  // of the estimate
  DifferentialDrive drive_;
  Vector inertia_, bias_, lower_, upper_;
  Vector last_velocity_, intended_;  // and the effort that was meant to accelerate the robot
  Vector scratch_;
  Changeover changeover_{robot_.size};
};

}  // namespace esns
