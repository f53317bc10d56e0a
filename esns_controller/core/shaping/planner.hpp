// Finds the joint velocity worth asking for, before velocity and acceleration limits scale it.
//
// Scaling alone keeps a task's direction, so it halts at a wall and, near a singularity, spends
// full joint speed on no progress. So each priority first pursues two goals (reach.hpp): to regain
// the limits that it has passed, and then to track.
#pragma once

#include "nudge.hpp"
#include "reach.hpp"
#include "settling.hpp"

namespace esns {

// What the planner made of one priority's tracked rows.
struct Plan {
  Vector velocity;      // the rate to ask of each row
  Vector acceleration;  // its change, while a limit rather than the gain sets it
  Vector miss;          // what each row lacks of that rate
  Vector free_rows;     // the Jacobian on the freedom left from above; set when `blocked`
  double blocked = 0;   // from 0, when `velocity` is met in full, to 1
  double share = 1;     // how much of the unshaped reference is left
  LimitRow paced_by;    // the limit that set the approach speed, if any
  bool at_limit = false, outnumbered = false;
  bool resting = false;  // it has been given up, until something changes

  void clear() { blocked = 0, share = 1, paced_by = {}, resting = false; }
};

class Planner {
 public:
  Planner(int joints, std::vector<Priority>& priorities);

  void reset();
  // A reset after which the references set off together with the robot.
  void pause() { reset(), paused_ = true; }
  // The whole motion has become so many times as fast.
  void rescale(double ratio);
  // May relax the rates that `bound_rates` set, for limits that cannot be regained.
  void plan(const Cycle& cycle, bool targets_moved, int iterations);

  const Plan& result(int priority) const { return pursuits_[priority].plan; }
  const Vector& joint_velocity() const { return reach_.velocity; }
  const Vector& nudge() const { return nudge_; }
  double strength() const { return settling_.overall_strength(); }
  bool resting() const { return settling_.resting(); }
  int iterations_left() const { return reach_.iterations_left; }
  // The side on which a row of priority `above` blocks this one, or 0.
  int blocking_side(int priority, int above, int row) const;

 private:
  // One priority's memory from cycle to cycle.
  struct Pursuit {
    Pursuit(int joints, const Priority& rows);
    Plan plan;
    Nudge nudge;
    Memory tracking, returning;
    Vector last_feedback, last_return;  // as paced; one entry a tracked, or a bounded, row
  };

  void plan_return(int priority);
  void relax_returns(Bounded& limits, const double* most);
  void plan_tracking(int priority);
  double agility(int goal) const;
  double share_within_twist(const Tracked& task, const Goal& goal) const;
  void note_acceleration(int priority, bool slowed);
  void describe(int priority, double miss);
  void nudge_if_stuck(const Goal& goal);
  bool held_back(const Goal& goal, double miss) const;
  bool nearly_singular(double threshold);
  void pin_joints(const Goal& goal);
  double turning_time() const;
  double patience() const;

  int joints_;
  std::vector<Priority>& priorities_;
  std::vector<Pursuit> pursuits_;
  Cycle cycle_{};
  Reach reach_;
  Settling settling_;
  Vector errors_;  // of each priority's goals: regaining its limits, then tracking
  int first_blocked_ = 0;
  bool starting_ = true, paused_ = false;
  Vector nudge_;
  // About the goal in hand: one entry, or row, for each of its rows.
  Vector feedforward_, feedback_, last_return_, returning_rows_;
  std::vector<int> returning_;
};

}  // namespace esns
