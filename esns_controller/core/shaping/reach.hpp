// Meets one goal after another as nearly as is worthwhile, each in the freedom left by the others:
//
//     minimise  |J u - wanted|  +  |u|^2 / (2 agility)      within the position limits.
//
// The first norm is not squared, which makes it an exact penalty: `wanted` is met exactly unless
// that takes more than `agility` times a singular value in joint speed. Beyond that the motion is
// a gradient descent on the error, and ends at the nearest reachable point. docs/shaping.md has
// the derivation.
#pragma once

#include "core/solver/fast_opt.hpp"
#include "freedom.hpp"
#include "pace.hpp"
#include "rows.hpp"
#include "task_speeds.hpp"

namespace esns {

// What one goal carries over from cycle to cycle.
struct Memory {
  explicit Memory(int joints) : stops(joints) {}
  void reset();

  WarmStart start;
  double damping = 0;
  std::vector<int> stops;  // see Goal
};

class Reach {
 public:
  Reach(int joints, int most_rows, const std::vector<Priority>& priorities);

  // Makes room in a memory for a goal of this priority.
  void reserve(int priority, Memory& memory) const;
  // `iterations` is all that the solver may take in this cycle.
  void begin_cycle(double dt, int iterations);
  // Updates `velocity`, and returns by how much it misses `wanted`.
  double pursue(const Goal& goal, double agility, Memory& memory);
  // Keeps only a share of the last goal's own motion, and returns the new miss.
  double slow(const Goal& goal, double share, Memory& memory);
  // Asks less of the last goal where the speed limits of tasks call for it. Returns the share left.
  double keep_task_speeds(const Goal& goal, Memory& memory);
  // How fast one row of the last goal moves by its own doing.
  double own_rate(const Goal& goal, int row) const;
  // How fast the last goal's rows move by its own doing, not by that of the goals above.
  double own_rate(const Goal& goal) const;

  Freedom freedom;  // last given the goal's rows; the caller pins what later goals must leave
  Vector velocity;  // of the joints, for all goals so far
  // About the last goal: wanted is its feedforward plus its paced feedback.
  Vector paced, wanted, miss;
  LimitRow paced_by;
  bool at_limit = false;
  int iterations_left = 0;

 private:
  double measure_miss(const Goal& goal, const Vector& motion);
  double damping_for(const Goal& goal, double missed, double agility) const;
  bool within_position_limits(int priority) const;
  void keep_position_limits(const Goal& goal, Memory& memory);

  int joints_;
  double dt_ = 0;
  const std::vector<Priority>& priorities_;
  FastOpt solver_;
  Pace pace_;
  TaskSpeeds task_speeds_;
  Vector inherited_, holding_;
  std::vector<LevelView> levels_;
};

}  // namespace esns
