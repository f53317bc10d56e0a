// How fast an error is closed: no faster than the joints can move, speed up, and stop again.
#pragma once

#include "freedom.hpp"
#include "rows.hpp"

namespace esns {

// Rows to be met as nearly as is worthwhile: a priority's tasks, or the limits that it has passed.
struct Goal {
  int priority, rows;
  const double* jacobian;
  const double* feedforward;
  const double* feedback;       // gain times error
  const double* last_feedback;  // as paced in the last cycle
  double gain;
  const int* stops;  // for each joint, the side on which its range held the goal last time, or 0

  bool uses(int joint, int joints, double threshold) const {
    for (int i = 0; i < rows; ++i)
      if (std::abs(jacobian[i * joints + joint]) > threshold) return true;
    return false;
  }
};

class Pace {
 public:
  Pace(int joints, int most_rows) : joints_(joints), step_(joints), change_(most_rows) {}

  // Writes the part of the goal's feedback to ask for now, and returns the
  // limit that set it. `freedom` must be factorised for the goal.
  LimitRow limit_feedback(const Goal& goal, const std::vector<Priority>& priorities,
                          Freedom& freedom, double dt, double* paced);

 private:
  bool slowing_down(const Goal& goal) const;
  double room_before_singularity(const Goal& goal) const;

  int joints_;
  Vector step_, change_;
};

}  // namespace esns
