// Turns a compliance into the velocity that its task asks for. The task's priority then treats that
// as any other velocity, so every limit above it holds.
#pragma once

#include "compliance.hpp"
#include "core/targets/means.hpp"
#include "core/targets/target.hpp"

namespace esns {

class Admittance {
 public:
  // `response` is the task's gain from a velocity error to an acceleration, in 1/s.
  Admittance(const Compliance& compliance, const Subject& subject, double response)
      : compliance_(compliance), subject_(subject), response_(response),
        means_(subject.limits, int(compliance.rows())), unit_(compliance.rows()) {}

  void restart() { running_ = false; }
  // Replaces the errors and the wanted rates of the rows that yield. Returns whether a wrench
  // drives them.
  bool steer(Tracking& rows, double dt, const Outcome& last);

  double squared_error = 0;  // of those rows, as far as a spring is to close it

 private:
  double least_damping(int row, double speed);
  double next_velocity(int axis, double damping, double velocity, double load, double dt) const;

  const Compliance& compliance_;
  const Subject subject_;
  const double response_;
  Means means_;
  Vector unit_;                 // scratch
  Compliance::Six velocity_{};  // of the mass, against the target
  bool running_ = false;
};

}  // namespace esns
