// A base on two driven wheels, which cannot move sideways.
//
// Its joints are x, y and yaw, as for any base, and so are their positions. But where the core
// plans, bounds and brakes a velocity, the place of x has the speed forwards, and that of y is
// zero. So no command can slide, and the limits of x are those of the wheels.
#pragma once

#include "core/program.hpp"

namespace esns {

class DifferentialDrive {
 public:
  // Without the field "drive", the robot has no such base, and no call below changes anything.
  DifferentialDrive(const Fields& control, int size) {
    if (!control.has("drive")) return;
    const std::vector<int> joints = control.indices("drive", size, 3, 3);
    x_ = joints[0], y_ = joints[1], yaw_ = joints[2];
    if (x_ == y_ || y_ == yaw_ || yaw_ == x_) control.refuse("drive", "repeats a joint");
  }

  bool exists() const { return x_ >= 0; }

  // From the joints' rates to the wheels' speeds. The same turns a row of a Jacobian.
  void to_wheels(const double* q, double* numbers) const {
    if (!exists()) return;
    numbers[x_] = std::cos(q[yaw_]) * numbers[x_] + std::sin(q[yaw_]) * numbers[y_];
    numbers[y_] = 0;
  }

  // The way back: the joints' mean rates over the next `time`, which lie along the arc's chord.
  void to_joints(const double* q, double time, double* velocity) const {
    if (!exists()) return;
    const double heading = q[yaw_] + velocity[yaw_] * time / 2, forward = velocity[x_];
    velocity[x_] = forward * std::cos(heading), velocity[y_] = forward * std::sin(heading);
  }

  // What a row of a Jacobian, not yet turned, gains in drift from the bend in the base's path.
  double drift(const double* row, const double* rates) const {
    return rates[yaw_] * (row[y_] * rates[x_] - row[x_] * rates[y_]);
  }

  // The same for a symmetric inertia. Sideways gets any mass, so that it stays definite.
  void inertia_to_wheels(const double* q, double* inertia, std::ptrdiff_t size) const {
    if (!exists()) return;
    for (int i = 0; i < size; ++i) to_wheels(q, inertia + i * size);
    for (int i = 0; i < size; ++i)
      for (int j = 0; j < i; ++j) std::swap(inertia[i * size + j], inertia[j * size + i]);
    for (int i = 0; i < size; ++i) to_wheels(q, inertia + i * size);
    inertia[y_ * size + y_] = 1;
  }

  void keep_from_sliding(double* velocity) const {
    if (exists()) velocity[y_] = 0;
  }

 private:
  int x_ = -1, y_ = -1, yaw_ = -1;
};

}  // namespace esns
