// The stack as the solver sees it: tasks in, one solved cycle out.
//
// The solver's levels are the effort limits (at torque level), the joints' limits, and then the
// ranks. A priority is one rank, or two if a twist may hold a part of it. If one of its tasks may
// take a detour, a rank for that follows.
#pragma once

#include <array>

#include "core/detour/detours.hpp"
#include "core/robot/differential_drive.hpp"
#include "core/shaping/shaper.hpp"
#include "core/torque/yielding.hpp"
#include "criterion.hpp"
#include "levels.hpp"
#include "stack_solver.hpp"
#include "task.hpp"

namespace esns {

// What a host may bring of its own.
struct Extensions {
  QuantitySource quantities = make_quantity;
  std::unique_ptr<StackSolver> solver;
};

// What held a priority back in the last cycle. Its rows count priorities from 1; 0 is the joints.
struct Restraints {
  static constexpr int kMost = 8;
  struct Limits {
    std::array<LimitRow, kMost> rows;
    int count = 0;
    void add(const LimitRow& row) {
      if (count < kMost) rows[count++] = row;
    }
  };

  Limits blocking, scaling, pacing;  // in the plan, in the solver, and of the approach speed
  Vector miss;                       // the rate that each tracked row lacks
  bool resting = false;              // it is blocked, and has been given up until something changes
};

struct TaskGroup {
  std::vector<Task*> tasks;
  int first_rank, last_rank;  // the first has its limits
  Outcome outcome;
  Restraints restraints;
  bool may_detour = false;
};

class Hierarchy {
 public:
  Hierarchy(Kinematics& robot, const JointLimits& limits, ControlLevel& level,
            const Fields& program, Extensions extensions);

  // Starts every task from the robot's current state, or from the one that it replaces.
  void start(const Hierarchy* old);

  // The speed override and its rate, for the cycles that follow.
  void set_pace(double pace, double rate) { shaper_->set_pace(pace_ = pace), pace_rate_ = rate; }
  // A cycle of a pause: no clock goes on, but twists expire and obstacles move.
  void wait(double dt);

  // A cycle's steps. The first returns a task whose numbers are not finite, or null.
  const Task* evaluate_tasks(double dt, bool robot_was_moved);
  void shape(double dt);
  StackSolver::Result solve();
  // A cycle of a stop, at a share of the speed that it began with: the nearest to the brake's `u`
  // that keeps the limits of the tasks.
  StackSolver::Result solve_stop(double dt, double pace, const double* u);
  bool has_limits() const;
  // What becomes of an acceleration under the load that torque level does not cancel. Unless
  // `tracking`, only the joints' own limits stand in its way.
  const double* give_way(const double* acceleration, double dt, bool tracking);
  const double* u() const { return solver_->u(); }

  // Fills in every group's restraints.
  void explain();
  void exchange(Archive& archive);
  // Of the plan and of the solver in the last cycle, whichever took more.
  int iterations() const;
  const Problem& problem() const { return problem_; }
  std::vector<Priority>& ranks() { return shaper_->priorities; }
  Bounded& bounded(int priority) {
    return shaper_->priorities[priority == 0 ? 0 : groups.at(priority - 1).first_rank].bounded;
  }

  std::vector<std::unique_ptr<Task>> tasks;
  std::vector<TaskGroup> groups;             // one a priority
  std::unique_ptr<detour::Detours> detours;  // null unless a task may take one
  const int most_iterations;
  bool solved = false;
  bool paused = false;  // the clocks of the targets' trajectories stand still

 private:
  std::vector<Priority> read_tasks(const JointLimits& limits, const Fields& program,
                                   const QuantitySource& source);
  void attach_limits(bool hold_acceleration);
  StackSolver::Result solve_levels();
  void allow_detours(const JointLimits& limits, const Fields& program);
  void lay_out_levels();
  void turn_to_wheels(bool with_tracked);
  const double* velocity() const { return (drive_.exists() ? wheels_ : robot_.v).data(); }
  double scale_of(int rank) const;
  void explain(TaskGroup& group, int rank);
  LimitRow name_row(int rank, int row, int side) const;
  int priority_of(int rank) const;

  Kinematics& robot_;
  ControlLevel& level_;
  int first_level_;  // the joints'
  std::unique_ptr<Shaper> shaper_;
  std::optional<Criterion> criterion_;
  std::optional<torque::Yielding> yielding_;
  bool weigh_by_inertia_, moved_ = false, mirrored_ = false;
  double pace_ = 1, pace_rate_ = 0;
  DifferentialDrive drive_;
  Vector wheels_, weight_;
  Vector withheld_;  // from compliant tasks by limits of acceleration; empty without an impedance
  Problem problem_;
  std::unique_ptr<StackSolver> solver_;
};

}  // namespace esns
