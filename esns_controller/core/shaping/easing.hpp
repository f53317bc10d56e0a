// Under a jerk limit, turns the planned velocities into accelerations that the joints can follow.
//
// Asked for a velocity outright, the solver would push until it is reached, and be too late to ease
// off. So each priority asks for an acceleration that can fade in time, and moves towards it by a
// share of the jerk that those above have left. docs/jerk.md has the formulas.
#pragma once

#include "planner.hpp"

namespace esns {

class Easing {
 public:
  // What became of one priority's planned velocity.
  struct Progress {
    double share = 1;  // of it that the rows have reached
    LimitRow held_by;  // the limit that keeps them from it, if one does
  };

  Easing(int joints, std::vector<Priority>& priorities);

  // `iterations` is all that the solver may take in this cycle.
  void begin(const Cycle& cycle, int iterations);
  // Takes the rows `A` and, in `b`, their planned rates. Leaves what the solver is to be given.
  // The bounds must be set, down to this priority.
  void ease(int priority, const Plan& plan);
  // Turns the joint velocity that is preferred where no task cares into the solver's `u_ref`.
  void ease_preference(Vector& preferred, double damping);

  const Progress& progress(int priority) const { return progress_[priority]; }
  int iterations_left() const { return iterations_left_; }

 private:
  struct Firm {
    Vector lower, upper;
  };
  struct Run {  // along a straight way, to its end
    double distance, speed, gain, lag;
  };

  void admit_limits(int priority);
  void want_acceleration(int priority, const Plan& plan);
  void close_gap(const Vector& gap, double lag, LimitRow& held_by);
  double gain_for(const Vector& joint_gap, double lag, LimitRow& held_by) const;
  void brake_for_target(int priority, const Plan& plan, double lag);
  void brake_within(int priority, const Vector& way, const Run& run);
  void change_by(const Vector& change, double jerk_share, LimitRow& held_by);
  void keep_position_limits(int priority);
  void split(const Vector& whole);

  int joints_, rows_ = 0, iterations_left_ = 0;
  std::vector<Priority>& priorities_;
  Cycle cycle_{};
  Freedom freedom_;
  FastOpt solver_;
  std::vector<Progress> progress_;
  std::vector<WarmStart> starts_;
  std::vector<Firm> firm_;  // each priority's bounds on acceleration, but for its velocity limits
  std::vector<LevelView> levels_;
  Vector acceleration_, motion_;  // of the joints: for all priorities so far, and scratch
  // One entry for each row of the priority in hand.
  Vector rate_, heading_, wanted_, asked_, whole_, along_, across_;
};

}  // namespace esns
