// A compliance without a sensor. Its wrench is the one that explains the estimated load, and its
// mass is the arm's own. The command cancels that load and asks for the acceleration that it would
// cause, so the two drop out and leave the spring and the damper. But the whole motion passes
// through the solver, so every limit and priority above it holds.
#pragma once

#include "core/contact/compliance.hpp"
#include "core/targets/target.hpp"

namespace esns::torque {

// What torque level knows in a cycle, and is told in return.
struct Bearing {
  const double* inertia;
  const Vector& load;
  Vector& borne;  // the part of the load that springs and dampers take
  double gain;    // of the load's estimate, in 1/s
};

class Impedance {
 public:
  // `response` is the task's gain from a velocity error to an acceleration, in 1/s.
  Impedance(Compliance& compliance, const Subject& subject, double response, const Fields& fields);

  // Gives the compliance this cycle's wrench, mass and damping. `rows` are yet to be steered.
  void feel(const Bearing& bearing, const Tracking& rows, double dt);
  // Slows what the `rows` ask for to the joints' acceleration limits. At those limits the solver
  // would swing idle joints for the last percent.
  void pace(Tracking& rows, double dt, bool blocked);
  // Adds the joint acceleration that the wrench would cause, and that limits of acceleration or
  // jerk have kept out of `u`. A task that is `blocked` adds none.
  void add_withheld(const Tracking& rows, const double* u, bool blocked, double* result);

 private:
  void invert_jacobian();
  void weigh(const Bearing& bearing, double dt);
  double calm(int axis, double acceleration, double lag) const;
  double most(int joint) const;  // acceleration
  const double* motion(int axis) const { return &motions_[std::size_t(axis) * joints_.size()]; }
  double jacobian(int axis, int k) const { return subject_.quantity->motion.row(axis)[joints_[k]]; }

  Compliance& compliance_;
  const Subject subject_;
  const double response_;
  const Vector damping_;           // the stack's
  const std::vector<int> joints_;  // whose load tells of the tool
  Vector motions_;                 // for each axis, the least motion of those joints that moves it
  Vector momenta_;                 // of those motions
  Compliance::Six asked_{};        // the acceleration, before it was paced
  double excess_ = 1, used_ = 0;   // by which it was slowed, and what the solver took, of `most`
  double pushed_ = 0;              // averaged; from 1 on, there is no doubt of it
  Compliance::Six unbalanced_{}, speed_{};  // the wrench on the mass at rest; against the target
  Cholesky factor_{6};
};

}  // namespace esns::torque
