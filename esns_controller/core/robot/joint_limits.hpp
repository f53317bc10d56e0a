// The limits of the controlled joints, which outrank every task.
#pragma once

#include "core/program.hpp"

namespace esns {

struct JointLimits {
  JointLimits(const Fields& fields, int size)
      : lower(fields.numbers("lower", size, kLowerEnd)),
        upper(fields.numbers("upper", size, kUpperEnd)),
        velocity(fields.numbers("velocity", size, kPositive)),
        acceleration(fields.numbers("acceleration", size, kPositive)),
        usable_acceleration(fields.numbers("usable_acceleration", size, kPositive)),
        jerk(fields.numbers("jerk", size, kPositiveOrUnlimited)),
        effort(fields.numbers("effort", size, kPositiveOrUnlimited)),
        effort_rate(fields.numbers("effort_rate", size, kPositiveOrUnlimited)) {
    for (int j = 0; j < size; ++j)
      if (lower[j] > upper[j]) fields.refuse("lower", "is above upper");
  }

  bool has_jerk() const { return *std::min_element(jerk.begin(), jerk.end()) < kInfinity; }

  Vector lower, upper, velocity, acceleration;
  Vector usable_acceleration;  // what plans may count on; less where the motors are weak
  Vector jerk, effort, effort_rate;
};

}  // namespace esns
