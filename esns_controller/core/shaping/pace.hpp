// How fast an error is closed: no faster than the joints can move, speed up, and stop again.
#pragma once

#include "freedom.hpp"
#include "rows.hpp"
#include "sparing.hpp"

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
  const double* scales = nullptr;  // of the rows, if their weights differ

  bool uses(int joint, int joints, double threshold) const {
    for (int i = 0; i < rows; ++i)
      if (std::abs(jacobian[i * joints + joint]) > threshold) return true;
    return false;
  }
};

// The largest share of a motion that every limit allows.
struct Share {
  double value = 1;
  LimitRow set_by;

  int joint() const { return set_by.priority == 0 ? set_by.row : -1; }
};

class Pace {
 public:
  Pace(const Bounded& joints, int most_rows)
      : joints_(joints.rows), step_(joints_), change_(most_rows),
        sparing_(joints.max_velocity, joints.usable_acceleration) {}

  // Writes the part of the goal's feedback to ask for now, and returns the
  // limit that set it. `freedom` must be factorised for the goal.
  LimitRow limit_feedback(const Goal& goal, const std::vector<Priority>& priorities,
                          Freedom& freedom, double dt, double* paced);

 private:
  bool slowing_down(const Goal& goal) const;
  double room_before_singularity(const Goal& goal, const Vector& motion) const;
  bool feels_no_difference(const Goal& goal, const Vector& motion) const;
  template <class ShareOf>
  Share best_share(const Goal& goal, Freedom& freedom, const double* rates, ShareOf share_of);

  int joints_;
  Vector step_, change_;
  Sparing sparing_;
};

}  // namespace esns
