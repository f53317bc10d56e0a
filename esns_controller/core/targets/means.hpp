// What the joints can do for a quantity that has the robot to itself.
#pragma once

#include "core/robot/joint_limits.hpp"
#include "core/shaping/sparing.hpp"

namespace esns {

class Means {
 public:
  Means(const JointLimits& limits, int rows);

  void factorise(const Vector& jacobian);
  // How many times these rates of the rows fit within one kind of the joints' limits.
  double most_times(const Vector& rates, const Vector& limits);

 private:
  int joints_, rows_;
  Vector jacobian_, turned_;  // the second with its rows at right angles
  Vector inverse_squares_;    // of those rows' lengths; 0 for one that is left out
  Vector gradient_, motion_;  // scratch
  Sparing sparing_;
};

}  // namespace esns
