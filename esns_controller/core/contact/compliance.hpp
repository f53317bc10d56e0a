// The mass, damper and spring that a frame is to behave as, and the wrenches that act on them:
//
//     mass (x'' - x_d'') + damping (x' - x_d') + stiffness (x - x_d) = measured + wanted
//
// x is where the tool really is, so a limit that holds it back winds nothing up. Arrays of six are
// x y z rx ry rz, along the axes of the task's base.
#pragma once

#include <array>

#include "sensor.hpp"

namespace esns {

class Compliance {
 public:
  using Six = std::array<double, 6>;

  Compliance(const Kinematics& robot, const Space& space, const Fields& fields);
  Compliance(const Compliance&) = delete;

  // Drops the readings, and the wanted wrench that was sent.
  void restart();
  void take_over(const Compliance& old, bool same_subject);
  // What the tool is to do to its surroundings, until it is told otherwise.
  void press(const Wrench& wrench, const GivenIn& frame) { sent_ = {wrench, frame}; }
  // Called once in each cycle, with the robot up to date.
  void update(double dt);
  void exchange(Archive& archive);

  std::size_t rows() const { return space_.axes.size(); }
  // The others are rigid or free, and are tracked as without compliance.
  bool yields(int axis) const { return space_.counts[axis] > 0 && stiffness[axis] < kInfinity; }
  bool awaits_reading() const { return needs_sensor_ && !sensor.heard(); }
  // The measured wrench beyond the dead band.
  Six felt() const;
  // The spring's pull, from the task's tracked errors.
  Six pull(const double* errors) const;
  // Leaves in the tracked errors only what a spring or a rigid axis is to close.
  void drop_slack(double* errors) const;

  const ContactPoint point;
  Vector mass, damping;  // under effort commands, an Impedance sets them
  const Vector stiffness;
  const double max_force, max_torque;
  WrenchSensor sensor;
  std::optional<Wrench> estimated;  // by an Impedance; it then stands in for the sensor's
  Wrench wanted;                    // at the contact point

 private:
  void aim();
  Six sprung(const double* errors) const;
  Vec3 yielding(const Vec3& vector, int first) const;

  const Space& space_;
  const Vector deadbands_;  // of the force and the torque
  const Vector gives_way_;  // for each of those two: 1 if no spring acts along a wanted one
  const bool needs_sensor_;
  const FramedWrench standing_;  // the stack's wanted wrench
  std::optional<FramedWrench> sent_;
  Wrench pressing_;  // the directions of the wanted force and torque, or zeros
};

}  // namespace esns
