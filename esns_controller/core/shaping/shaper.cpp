#include "shaper.hpp"

#include "bounds.hpp"
#include "speed.hpp"

namespace esns {
namespace {

void admit(Bounded& rows, int i, double value) {
  rows.lower[i] = std::min(rows.lower[i], value), rows.upper[i] = std::max(rows.upper[i], value);
}

// Lets each row come to rest as fast as its own acceleration limit allows. A stop outranks the way
// back to a limit and the flight from an obstacle, and a robot at rest has given both up.
void admit_rest(Bounded& rows, const Cycle& cycle) {
  for (int i = 0; i < rows.rows; ++i) {
    if (rows.idle(i)) continue;
    const double rate = rows.rate(i, cycle.velocity), gained = rows.drift[i] * cycle.dt;
    // The rate that holds the row over a cycle in which its Jacobian turns.
    const double holding = -gained / 2, step = rows.max_acceleration[i] * cycle.dt;
    const double next = std::clamp(holding, rate - gained - step, rate - gained + step);
    admit(rows, i, cycle.second_order ? (next - rate) / cycle.dt : next);
  }
}

// The solver then gets as near to the task's acceleration as the limits allow.
void exempt_from_scaling(Tracked& task) {
  for (int i = 0; i < task.rows; ++i) task.b_drift[i] -= std::exchange(task.b[i], 0);
}

// At second order, a task that is scaled to nothing coasts on. So one that has to slow down and
// hardly can is not scaled. Nor is a compliant one at a limit, which is to slide as it is pushed.
void brake_rather_than_coast(Tracked& task, const Plan& plan, const Cycle& cycle) {
  if (task.yields && plan.at_limit) return exempt_from_scaling(task);
  if (!task.brakes && task.last_share >= kCoasting) return;
  double along = 0;
  for (int i = 0; i < task.rows; ++i)
    along += task.b[i] * dot(&task.A[i * task.joints], cycle.velocity, task.joints);
  task.brakes = along < 0 && task.last_share < 1;
  if (task.brakes) exempt_from_scaling(task);
}

// Without a plan, the solver's least squares settle conflicts.
void weigh(Tracked& task) {
  for (int i = 0; i < task.rows; ++i) {
    for (int j = 0; j < task.joints; ++j) task.A[i * task.joints + j] *= task.scale[i];
    task.b[i] *= task.scale[i], task.b_drift[i] *= task.scale[i];
  }
}

}  // namespace

Shaper::Shaper(int joints, std::vector<Priority> rows, const Options& options)
    : priorities(std::move(rows)), planner(joints, priorities), preferred_velocity(joints),
      u_ref(joints), joints_(joints), options_(options) {
  if (!priorities.front().bounded.max_jerk.empty()) easing.emplace(joints, priorities);
}

void Shaper::set_pace(double pace) {
  if (pace == pace_) return;
  planner.rescale(pace / pace_);
  slowing.apply(pace_ = pace, priorities);
}

Cycle Shaper::begin(const double* position, const double* velocity, double dt) {
  Bounded& joints = priorities.front().bounded;
  std::copy_n(position, joints_, joints.value.data());
  const double damping = stable_gain(options_.limit_damping, dt);
  // At second order, more than a quarter of the damping would overshoot the limit.
  const double most_gain = options_.second_order ? damping / 4 : kMostLimitGainPerRate / dt;
  const double gain = pace_ * std::min(options_.limit_gain, most_gain);
  cycle_ = {dt, velocity, &joints, options_.second_order, gain, damping, pace_};

  for (Priority& priority : priorities) bound_rates(priority.bounded, cycle_);
  return cycle_;
}

void Shaper::shape(const double* position, const double* velocity, double dt, bool targets_moved) {
  const Cycle cycle = begin(position, velocity, dt);
  for (Priority& priority : priorities)
    for (int i = 0; pace_ < 1 && i < priority.tracked.rows; ++i) priority.tracked.gain[i] *= pace_;
  if (options_.plan) planner.plan(cycle, targets_moved, options_.most_iterations);
  planned_ = options_.plan;
  if (easing) easing->begin(cycle, planner.iterations_left());
  for (size_t k = 0; k < priorities.size(); ++k) {
    bound_commands(priorities[k].bounded, cycle);
    bound_speeds(priorities[k].bounded, cycle);
    if (k > 0 && planner.resting()) admit_rest(priorities[k].bounded, cycle);
    shape_references(priorities[k].tracked, options_.plan ? &planner.result(k) : nullptr, cycle);
    if (easing) easing->ease(int(k), planner.result(k));
    if (options_.plan && cycle.second_order && !easing && !planner.result(k).outnumbered)
      brake_rather_than_coast(priorities[k].tracked, planner.result(k), cycle);
    if (!options_.plan && priorities[k].tracked.weighted) weigh(priorities[k].tracked);
  }
  shape_preference(cycle);
}

void Shaper::shape_stop(const double* position, const double* velocity, double dt,
                        const double* u) {
  const Cycle cycle = begin(position, velocity, dt);
  for (auto& [rows, tracked] : priorities) {
    tracked.rows = 0;
    bound_commands(rows, cycle);
    bound_speeds(rows, cycle);
    if (!rows.are_joints) admit_rest(rows, cycle);
  }
  // The brake keeps the joints' limits by itself, with less to spare than their bounds do.
  for (int j = 0; j < joints_; ++j) admit(priorities.front().bounded, j, u_ref[j] = u[j]);
}

// The paper's r_v = x_d' + K e, and r_a = x_d'' + D (x_d' + K/D e - x').
//
// A blocked priority instead follows the planned joint velocity, in its own free directions only.
// Near a singularity, cancelling drift or the motion from above would take unbounded effort.
ESNS_VECTORISED void Shaper::shape_references(Tracked& task, const Plan* plan,
                                              const Cycle& cycle) const {
  const double blocked = plan ? plan->blocked : 0, exact = 1 - blocked;
  const int entries = task.rows * joints_;
  // Near a singularity, even holding a row still can take fast joints.
  if (plan && plan->resting) {
    for (Vector* numbers : {&task.A, &task.b, &task.b_drift}) zero(*numbers);
    return;
  }
  if (blocked == 0) std::copy_n(task.jacobian.data(), entries, task.A.data());
  double common_damping = 0;
  if (blocked > 0) {
    for (int i = 0; i < entries; ++i)
      task.A[i] = exact * task.jacobian[i] + blocked * plan->free_rows[i];
    common_damping = *std::min_element(task.damping.begin(), task.damping.begin() + task.rows);
  }
  for (int i = 0; i < task.rows; ++i) {
    const double* row = &task.A[i * joints_];
    // However little a limit takes off, the solver could only take it off by scaling all the rest.
    const bool amended = blocked > 0 || (plan && plan->at_limit);
    const double rate = amended ? dot(row, planner.joint_velocity().data(), joints_)
                        : plan  ? plan->velocity[i]
                                : task.velocity[i] + task.gain[i] * task.error[i];
    task.b[i] = rate;
    if (!cycle.second_order || easing) continue;
    const double damping =
        stable_gain(exact * task.damping[i] + blocked * common_damping, cycle.dt);
    const double acceleration = task.acceleration[i] + (plan ? plan->acceleration[i] : 0);
    task.b[i] = exact * acceleration + damping * (rate - dot(row, cycle.velocity, joints_));
    // A compliant task has no error to bring it back from where the drift would take it.
    task.b_drift[i] = (task.yields && plan && plan->at_limit ? 1 : exact) * task.drift[i];
  }
}

void Shaper::shape_preference(const Cycle& cycle) {
  const double damping = stable_gain(options_.null_damping, cycle.dt);
  for (int j = 0; j < joints_; ++j) {
    const double velocity = pace_ * planner.strength() * preferred_velocity[j] + planner.nudge()[j];
    u_ref[j] = cycle.second_order && !easing ? damping * (velocity - cycle.velocity[j]) : velocity;
  }
  if (easing)
    easing->ease_preference(u_ref, cycle.second_order ? damping : stable_gain(kInfinity, cycle.dt));
}

}  // namespace esns
