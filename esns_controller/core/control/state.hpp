// Decides, joint by joint, whether a cycle starts from the measurement or the last command.
//
// | command  | position                                    | velocity               |
// | position | last command: the measurement lags and sags | last command           |
// | velocity | measured                                    | last command           |
// | effort   | measured                                    | measured, or estimated |
#pragma once

#include "core/robot/differential_drive.hpp"

namespace esns {

enum Interface { kPositionInterface, kVelocityInterface, kEffortInterface };

// `position` and `velocity` are where the last command takes the robot. A measured velocity may be
// null, and any of its numbers NaN.
class JointState {
 public:
  struct Lag {
    int joint;
    double distance;
  };

  JointState(int size, const Fields& control);

  void reset(const double* q, const double* v);
  void take_over(const JointState& old);
  void observe(const double* q, const double* v, double elapsed);
  // A joint under position commands has stood still since the last one.
  void stalled();
  // The joint that is furthest from where commands should have taken it.
  Lag lag() const;
  void advance(const double* next_velocity, double dt);
  // Of `position`, as a mean over the next `time`. Only on a differential base is that not
  // `velocity`.
  const Vector& rates(double time = 0);

  const std::vector<int> interfaces;  // how each joint is commanded
  const bool closed_loop, all_integrated;
  const DifferentialDrive drive;
  Vector position, velocity;
  Vector acceleration;                 // of the last command; it is never measured
  Vector measured, measured_velocity;  // the second is estimated where it is not given

 private:
  int size_;
  std::vector<int> endless_;
  Vector expected_, unwrapped_, rates_;
};

}  // namespace esns
