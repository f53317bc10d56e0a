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
#include "core/archive.hpp"
#include "core/robot/differential_drive.hpp"
#include "core/robot/joint_limits.hpp"
#include "core/robot/kinematics.hpp"
#include "core/solver/level.hpp"
#include "core/torque/impedance.hpp"
#include "core/torque/load.hpp"
#include "core/torque/rate_cap.hpp"
#include "core/torque/rotors.hpp"

namespace esns {

// Torque level is computed torque. With effort commands it also estimates what the model lacks:
// a load, of which it cancels as much as the stack allows, and the inertia of the drives.
class ControlLevel {
 public:
  ControlLevel(Kinematics& robot, const JointLimits& limits, const Fields& control);

  bool second_order() const { return kind_ != kVelocityLevel; }
  bool has_effort() const { return kind_ == kTorqueLevel; }
  LevelView effort_limits() const;

  // Forgets the load. Called once the robot is up to date.
  void reset();
  // Keeps what the previous stack's level has learnt.
  void take_over(const ControlLevel& old);
  // After that, under effort commands: goes on from `old`'s payload without a jump.
  void change_payload(Kinematics& old, const double* acceleration);
  // Called once the robot is up to date. `measured` is false if its state is predicted.
  void prepare(double dt, bool measured);
  const double* inertia();

  void next_velocity(const double* last, const double* u, double dt, double* velocity) const;
  // The part of the load that moves the robot as far as its limits allow, and whether there is any.
  const Vector& uncancelled() const { return uncancelled_; }
  const torque::Load& load() const { return load_; }
  bool gives_way() const { return gives_way_; }
  // The effort for an acceleration that includes that part's.
  void effort(const double* acceleration, double dt, double* result);
  // The effort that is least harmful if it is held for ever.
  void holding_effort(double* result);
  // Changes an effort that is to be sent outside a cycle, so that it keeps `effort_rate` over `dt`.
  void cap_rate(double dt, double* effort) { cap_.pass(limits_.effort_rate, robot_.q, dt, effort); }
  void adopt_effort(const double* q, const double* effort) { cap_.adopt(q, effort); }

  torque::Bearing bearing() { return {inertia_.data(), load_.estimate, borne_, estimate_gain_}; }
  const Vector& rotor_inertia() const { return rotors_.added; }
  void exchange(Archive& archive) { archive(rotors_.added); }

 private:
  enum Kind { kVelocityLevel, kAccelerationLevel, kTorqueLevel };

  void observe(double dt);
  void share_load(double dt);
  bool learns() const { return measured_ && gain_ > 0 && most_share_ > 0; }

  Kinematics& robot_;
  const JointLimits& limits_;
  Kind kind_;
  bool include_gravity_;
  double gain_, most_share_;  // of cancelling the load
  double estimate_gain_;      // which is at least `gain_`
  bool has_last_ = false, measured_ = false, gives_way_ = false;
  DifferentialDrive drive_;
  torque::Sensed sensed_;
  torque::Load load_;
  torque::Rotors rotors_;
  Vector inertia_, bias_, lower_, upper_;
  Vector cancelled_, uncancelled_, effort_, lift_;
  Vector borne_, was_borne_;  // by compliant tasks, in the last cycle and the one before
  torque::RateCap cap_{robot_.size};
  Changeover changeover_{robot_.size};
};

}  // namespace esns
