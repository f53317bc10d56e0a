// One cycle's shaping: tasks' values and Jacobians in, the solver's rows out.
#pragma once

#include <optional>

#include "easing.hpp"
#include "planner.hpp"
#include "slowing.hpp"

namespace esns {

struct Options {
  bool second_order;
  bool plan;  // false gives the paper's references as they are
  double limit_gain, limit_damping, null_damping;
  int most_iterations;  // of the solver, for the plan
};

class Shaper {
 public:
  // The first priority must be the joints' own limits.
  Shaper(int joints, std::vector<Priority> rows, const Options& options);
  Shaper(const Shaper&) = delete;

  void shape(const double* position, const double* velocity, double dt, bool targets_moved);

  // Makes all that follows a share as fast. The tasks' own references are not its concern.
  void set_pace(double pace);

  // A cycle of a stop. No row is tracked, and the solver gets as near to the brake's `u` as the
  // limits let it.
  void shape_stop(const double* position, const double* velocity, double dt, const double* u);

  // How every cycle begins: with the rates that the position limits allow.
  Cycle begin(const double* position, const double* velocity, double dt);
  const Cycle& last_cycle() const { return cycle_; }

  bool out_of_work() const { return options_.plan && iterations_left() <= 0; }
  int planned_iterations() const {
    return planned_ ? options_.most_iterations - iterations_left() : 0;
  }

  std::vector<Priority> priorities;
  Planner planner;
  Slowing slowing;
  std::optional<Easing> easing;  // under a jerk limit
  Vector preferred_velocity;     // input: what the joints should do where no task cares
  Vector u_ref;                  // output

 private:
  int iterations_left() const {
    return easing ? easing->iterations_left() : planner.iterations_left();
  }
  void shape_references(Tracked& task, const Plan* plan, const Cycle& cycle) const;
  void shape_preference(const Cycle& cycle);

  int joints_;
  Options options_;
  Cycle cycle_{};
  double pace_ = 1;
  bool planned_ = false;  // ever
};

}  // namespace esns
