// A short push off a singularity.
//
// Exactly at one the gradient is zero, whether the arm is as near to its goal as it can get or
// could fold its way there. A push in a fixed, irregular direction tells them apart: the arm comes
// back in the first case and carries on in the second.
#pragma once

#include "freedom.hpp"
#include "pace.hpp"

namespace esns {

class Nudge {
 public:
  Nudge(int joints, int rows) : last_miss_(rows), felt_(rows), push_(joints), scratch_(joints) {}

  void reset() { armed_ = true, time_left_ = 0; }
  // Call each cycle that the goal is blocked. Starts a nudge, and returns true, once for each
  // visit to a singularity and again if the goal moves to its other side.
  bool watch(Freedom& freedom, const double* miss, int rows);
  // Call each cycle that it is not.
  void rearm() { armed_ = true; }
  // The joint velocity to add this cycle, or null. Spoils `freedom`'s factorisation.
  const double* push(const Goal& goal, Freedom& freedom, const Cycle& cycle);

 private:
  bool armed_ = true;
  double time_left_ = 0;
  Vector last_miss_, felt_, push_, scratch_;
};

}  // namespace esns
