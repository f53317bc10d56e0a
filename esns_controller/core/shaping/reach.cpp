#include "reach.hpp"

#include <utility>

namespace esns {

void Memory::reset() {
  start.warm = false;
  damping = kLeastDamping;
  std::fill(stops.begin(), stops.end(), 0);
}

Reach::Reach(int joints, int most_rows, const std::vector<Priority>& priorities)
    : freedom(joints, most_rows), velocity(joints), paced(most_rows), wanted(most_rows),
      miss(most_rows), joints_(joints), priorities_(priorities), solver_(joints),
      pace_(priorities.front().bounded, most_rows), task_speeds_(joints), inherited_(joints),
      holding_(joints) {
  for (const Priority& priority : priorities) {
    const Bounded& limits = priority.bounded;
    LevelView& level = levels_.emplace_back();
    level.inequalities = limits.rows;
    level.C = limits.are_joints ? nullptr : limits.jacobian.data();
    level.lower = limits.slowest.data();
    level.upper = limits.fastest.data();
  }
  solver_.reserve(levels_.data(), int(levels_.size()));
}

void Reach::reserve(int priority, Memory& memory) const {
  memory.start.reserve(joints_, levels_.data(), priority + 1);
}

void Reach::begin_cycle(double dt, int iterations) {
  dt_ = dt;
  iterations_left = iterations;
  freedom.release_all();
  zero(velocity);
}

// The minimiser is the damped least-squares solution whose damping is its miss over the agility.
double Reach::pursue(const Goal& goal, double agility, Memory& memory) {
  freedom.keep_pinned_part(velocity.data(), inherited_.data());
  freedom.consider(goal.jacobian, goal.rows, goal.scales);
  for (int pass = 1;; ++pass) {
    freedom.factorise(memory.damping);
    paced_by = pace_.limit_feedback(goal, priorities_, freedom, dt_, paced.data());
    for (int i = 0; i < goal.rows; ++i) wanted[i] = goal.feedforward[i] + paced[i];
    measure_miss(goal, inherited_);
    freedom.solve(miss.data(), velocity.data());
    add_scaled(velocity.data(), 1, inherited_.data(), joints_);
    at_limit = !within_position_limits(goal.priority);
    if (at_limit) keep_position_limits(goal, memory);
    for (int j = 0; j < joints_; ++j) memory.stops[j] = at_limit ? memory.start.sides[0][j] : 0;

    const double missed = measure_miss(goal, velocity);
    const double damping = damping_for(goal, missed, agility);
    const double last = std::exchange(memory.damping, damping);
    if (std::max(damping / last, last / damping) < kSettledRatio || pass == kMostPasses)
      return missed;
  }
}

// A miss counts by its weight, not by its scale, so that a light task is as agile as any other.
double Reach::damping_for(const Goal& goal, double missed, double agility) const {
  if (!goal.scales) return std::max(missed / agility, kLeastDamping);
  double squares = 0, lightest = 1;
  for (int i = 0; i < goal.rows; ++i) {
    const double weight = square(goal.scales[i]);
    squares += square(weight * miss[i]), lightest = std::min(lightest, weight);
  }
  return std::max({std::sqrt(squares) / agility, lightest * kLeastDamping, kLeastWeightedDamping});
}

double Reach::keep_task_speeds(const Goal& goal, Memory& memory) {
  if (!TaskSpeeds::passed(priorities_, goal.priority, velocity.data())) return 1;
  // The joint velocity if the goal asked for nothing.
  for (int i = 0; i < goal.rows; ++i)
    miss[i] = -dot(&goal.jacobian[i * joints_], inherited_.data(), joints_);
  freedom.solve(miss.data(), holding_.data());
  add_scaled(holding_.data(), 1, inherited_.data(), joints_);
  freedom.factorise(kLeastDamping);
  const Share share =
      task_speeds_.allowed(priorities_, goal.priority, freedom, holding_.data(), velocity.data());
  if (share.value < 1) {
    paced_by = share.set_by;
    for (int i = 0; i < goal.rows; ++i) wanted[i] *= share.value;
    for (int j = 0; j < joints_; ++j)
      velocity[j] = holding_[j] + share.value * (velocity[j] - holding_[j]);
    if (!within_position_limits(goal.priority)) keep_position_limits(goal, memory);
  }
  measure_miss(goal, velocity);
  return share.value;
}

ESNS_VECTORISED double Reach::own_rate(const Goal& goal) const {
  double squares = 0;
  for (int i = 0; i < goal.rows; ++i) squares += square(own_rate(goal, i));
  return std::sqrt(squares);
}

double Reach::own_rate(const Goal& goal, int row) const {
  return wanted[row] - miss[row] - dot(&goal.jacobian[row * joints_], inherited_.data(), joints_);
}

double Reach::slow(const Goal& goal, double share, Memory& memory) {
  for (int j = 0; j < joints_; ++j)
    velocity[j] = inherited_[j] + share * (velocity[j] - inherited_[j]);
  if (!within_position_limits(goal.priority)) keep_position_limits(goal, memory);
  return measure_miss(goal, velocity);
}

ESNS_VECTORISED double Reach::measure_miss(const Goal& goal, const Vector& motion) {
  for (int i = 0; i < goal.rows; ++i)
    miss[i] = wanted[i] - dot(&goal.jacobian[i * joints_], motion.data(), joints_);
  return norm(miss.data(), goal.rows);
}

bool Reach::within_position_limits(int priority) const {
  for (int above = 0; above <= priority; ++above) {
    const Bounded& limits = priorities_[above].bounded;
    for (int i = 0; i < limits.rows; ++i) {
      if (limits.slowest[i] == -kInfinity && limits.fastest[i] == kInfinity) continue;
      const double rate = limits.rate(i, velocity.data());
      if (rate < limits.slowest[i] - kTinyRate || rate > limits.fastest[i] + kTinyRate)
        return false;
    }
  }
  return true;
}

// The objective is a quadratic around its free minimiser, so the solver's cost step finishes it.
void Reach::keep_position_limits(const Goal& goal, Memory& memory) {
  const Subspace free = freedom.subspace(memory.damping);
  solver_.limit_iterations(iterations_left);
  solver_.project(levels_.data(), goal.priority + 1, free, velocity.data(), memory.start);
  iterations_left -= solver_.iterations();
  std::copy_n(solver_.u(), joints_, velocity.data());
}

}  // namespace esns
