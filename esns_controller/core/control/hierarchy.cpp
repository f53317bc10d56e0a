#include "hierarchy.hpp"

namespace esns {
namespace {
constexpr int kMostPriorities = 51, kMostTasks = 500;

void attach_joint_limits(Bounded& joints, const JointLimits& limits, bool hold_acceleration) {
  joints.least = limits.lower, joints.most = limits.upper, joints.max_velocity = limits.velocity;
  if (hold_acceleration) {
    joints.max_acceleration = limits.acceleration;
    joints.usable_acceleration = limits.usable_acceleration;
  }
  if (!limits.has_jerk()) return;
  joints.max_jerk = limits.jerk, joints.last_acceleration.resize(joints.rows);
  joints.full_acceleration = limits.acceleration, joints.full_braking = limits.usable_acceleration;
}

}  // namespace

Hierarchy::Hierarchy(Kinematics& robot, const JointLimits& limits, ControlLevel& level,
                     const Fields& program, Extensions extensions)
    : most_iterations(program.section("control").integer("most_iterations", 1, 1 << 30)),
      robot_(robot), level_(level), first_level_(level.has_effort() ? 1 : 0),
      weigh_by_inertia_(program.section("control").flag("weigh_by_inertia")),
      drive_(program.section("control"), robot.size), wheels_(robot.size) {
  const Fields control = program.section("control");
  const Options options{level.second_order(),
                        control.flag("plan"),
                        control.number("limit_gain", kPositive),
                        control.number("limit_damping", kPositive),
                        control.number("null_damping", kPositive),
                        most_iterations};
  const bool hold_acceleration = control.flag("hold_acceleration") || level.second_order();
  if (limits.has_jerk() && !(hold_acceleration && options.plan))
    program.refuse("control", "cannot keep a jerk limit without a plan and acceleration limits");
  std::vector<Priority> ranks = read_tasks(limits, program, extensions.quantities);
  attach_joint_limits(ranks.front().bounded, limits, hold_acceleration);
  shaper_ = std::make_unique<Shaper>(robot.size, std::move(ranks), options);
  attach_limits(hold_acceleration);
  shaper_->slowing.remember(shaper_->priorities);
  allow_detours(limits, program);
  if (control.has("criterion")) criterion_.emplace(robot, limits, control.section("criterion"));
  if (control.has("weight")) {
    const Vector diagonal = control.numbers("weight", robot.size, kPositive);
    weight_.resize(diagonal.size() * diagonal.size());
    for (std::size_t j = 0; j < diagonal.size(); ++j)
      weight_[j * diagonal.size() + j] = diagonal[j];
  }
  lay_out_levels();
  if (level.has_effort()) yielding_.emplace(robot.size, shaper_->priorities);
  for (const auto& task : tasks)
    if (task->impedance) withheld_.resize(robot.size);
  solver_ = std::move(extensions.solver);
  if (solver_) return;
  if (control.text("solver") != "fast_opt") control.refuse("solver", "runs only under Python");
  solver_ = std::make_unique<CompiledSolver>(robot.size, problem_, control.flag("warm_start"),
                                             most_iterations);
}

std::vector<Priority> Hierarchy::read_tasks(const JointLimits& limits, const Fields& program,
                                            const QuantitySource& source) {
  const int n = robot_.size;
  std::vector<Priority> ranks{{Bounded(n, n, true), Tracked(n, 0)}};
  int rows = 0;
  for (const Fields& priority : program.list("priorities", 1, kMostPriorities)) {
    TaskGroup& group = groups.emplace_back();
    int bounded = 0, tracked = 0, held = 0;
    for (const Fields& fields : priority.list("tasks", 0, kMostTasks - int(tasks.size()))) {
      Task& task = *tasks.emplace_back(
          std::make_unique<Task>(robot_, limits, level_.second_order(), fields, source));
      group.tasks.push_back(&task);
      task.index = int(tasks.size()) - 1, task.first_row = tracked;
      bounded += task.bounded_rows(), tracked += task.tracking.rows;
      held += task.may_hold() ? task.tracking.rows : 0;
      group.may_detour |= detour::Detours::allowed(fields);
      rows += task.bounded_rows() + task.tracking.rows;
      if (rows > kMostRows) priority.refuse("tasks", "have too many rows");
    }
    group.restraints.miss.resize(tracked);
    group.first_rank = int(ranks.size());
    if (held > 0) ranks.push_back({Bounded(n, std::exchange(bounded, 0), false), Tracked(n, held)});
    group.last_rank = int(ranks.size());
    ranks.push_back({Bounded(n, bounded, false), Tracked(n, tracked)});
    if (group.may_detour) ranks.push_back({Bounded(n, 0, false), Tracked(n, n)});
  }
  return ranks;
}

void Hierarchy::attach_limits(bool hold_acceleration) {
  for (const TaskGroup& group : groups) {
    int first = 0;
    for (Task* task : group.tasks) {
      if (task->limits)
        task->limits->attach(shaper_->priorities[group.first_rank].bounded, first,
                             hold_acceleration);
      first += task->bounded_rows();
    }
  }
}

void Hierarchy::allow_detours(const JointLimits& limits, const Fields& program) {
  std::vector<Tracked*> rows(groups.size());
  for (std::size_t k = 0; k < groups.size(); ++k)
    if (groups[k].may_detour) rows[k] = &shaper_->priorities[groups[k].last_rank + 1].tracked;
  if (std::any_of(rows.begin(), rows.end(), [](const Tracked* own) { return own; }))
    detours = std::make_unique<detour::Detours>(robot_, limits, program, tasks, rows);
}

void Hierarchy::lay_out_levels() {
  if (level_.has_effort()) problem_.levels.push_back(level_.effort_limits());
  for (const auto& [limits, tracked] : shaper_->priorities) {
    problem_.levels.push_back({tracked.most_rows, tracked.A.data(), tracked.b.data(),
                               level_.second_order() ? tracked.b_drift.data() : nullptr,
                               limits.rows, limits.are_joints ? nullptr : limits.jacobian.data(),
                               limits.lower.data(), limits.upper.data()});
  }
  problem_.H = weight_.empty() ? nullptr : weight_.data();
  problem_.u_ref = shaper_->u_ref.data();
}

void Hierarchy::start(const Hierarchy* old) {
  for (const auto& task : tasks) {
    const Task* replaced = nullptr;
    for (std::size_t i = 0; old && i < old->tasks.size(); ++i)
      if (old->tasks[i]->name == task->name) replaced = old->tasks[i].get();
    task->start(replaced);
  }
  for (TaskGroup& group : groups) group.outcome = {};
  if (detours) detours->start(old ? old->detours.get() : nullptr);
  shaper_->planner.reset();
  solver_->reset();
  solved = false;
}

const Task* Hierarchy::evaluate_tasks(double dt, bool robot_was_moved) {
  moved_ = robot_was_moved;
  const torque::Bearing bearing = level_.bearing();
  for (const TaskGroup& group : groups) {
    Tracked &tracked = shaper_->priorities[group.last_rank].tracked,
            &first = shaper_->priorities[group.first_rank].tracked;
    const int held_before = first.rows, rows_before = tracked.rows;
    tracked.rows = first.rows = 0, tracked.sprung_squares = 0;
    tracked.rearranged = first.rearranged = false;
    for (Task* task : group.tasks) {
      moved_ |= task->update(
          dt, {group.outcome.scale, group.outcome.blocked, paused, pace_, pace_rate_}, &bearing);
      if (!task->finite) return task;
      if (group.may_detour && detours->steer(*task, group.outcome.blocked, pace_ * dt, moved_))
        continue;
      task->hand_in(tracked, &first == &tracked ? nullptr : &first);
    }
    if (first.rows != held_before || tracked.rows != rows_before)
      tracked.rearranged = first.rearranged = true;
  }
  turn_to_wheels(true);
  return nullptr;
}

// Quantities know only joints. This gives their fresh rows the columns of a differential base.
void Hierarchy::turn_to_wheels(bool with_tracked) {
  if (!drive_.exists()) return;
  const auto turn = [&](double* row, double& drift) {
    drift += drive_.drift(row, robot_.v.data());
    drive_.to_wheels(robot_.q.data(), row);
  };
  for (auto& [limits, tracked] : shaper_->priorities) {
    for (int i = 0; i < limits.rows && !limits.are_joints; ++i)
      if (!limits.idle(i)) turn(limits.row(i), limits.drift[i]);
    for (int i = 0; i < tracked.rows && with_tracked; ++i) turn(tracked.row(i), tracked.drift[i]);
  }
  wheels_ = robot_.v;
  drive_.to_wheels(robot_.q.data(), wheels_.data());
}

void Hierarchy::wait(double dt) {
  for (const auto& task : tasks) task->update(dt, {0, false, true, 0, 0});
  shaper_->planner.pause();
  solved = false;
}

void Hierarchy::shape(double dt) {
  if (criterion_) criterion_->prefer(shaper_->preferred_velocity);
  if (criterion_) drive_.to_wheels(robot_.q.data(), shaper_->preferred_velocity.data());
  shaper_->shape(robot_.q.data(), velocity(), dt, moved_);
}

StackSolver::Result Hierarchy::solve_levels() {
  for (std::size_t rank = 0; rank < shaper_->priorities.size(); ++rank)
    problem_.levels[first_level_ + rank].equalities = shaper_->priorities[rank].tracked.rows;
  if (weigh_by_inertia_) problem_.H = level_.inertia();
  const auto sound = [&](const LevelView& level) { return is_sound(robot_.size, level); };
  if (!std::all_of(problem_.levels.begin(), problem_.levels.end(), sound) ||
      !all_finite(problem_.u_ref, robot_.size))
    return StackSolver::kIndefinite;
  const StackSolver::Result result = solver_->solve(problem_);
  const bool spoilt = result == StackSolver::kSolved && !all_finite(u(), robot_.size);
  return spoilt ? StackSolver::kIndefinite : result;
}

bool Hierarchy::has_limits() const {
  return std::any_of(tasks.begin(), tasks.end(),
                     [](const auto& task) { return bool(task->limits); });
}

StackSolver::Result Hierarchy::solve_stop(double dt, double pace, const double* u) {
  for (const auto& task : tasks) {
    task->update_limits(dt, pace_ * pace);
    if (!task->finite) return StackSolver::kIndefinite;
  }
  turn_to_wheels(false);
  shaper_->set_pace(1);  // a stop is not slowed
  shaper_->shape_stop(robot_.q.data(), velocity(), dt, u);
  return solve_levels();
}

StackSolver::Result Hierarchy::solve() {
  solved = false;
  if (shaper_->out_of_work()) return StackSolver::kOutOfWork;
  if (const StackSolver::Result result = solve_levels(); result != StackSolver::kSolved)
    return result;
  for (TaskGroup& group : groups) {
    group.outcome = {};
    for (int rank = group.first_rank; rank <= group.last_rank; ++rank) {
      const Plan& plan = shaper_->planner.result(rank);
      shaper_->priorities[rank].tracked.last_share = solver_->scale(first_level_ + rank);
      // A part that is only held has next to no motion to scale.
      if (rank == group.last_rank) group.outcome.scale = scale_of(rank) * plan.share;
      group.outcome.blocked |= plan.blocked > 0;
    }
  }
  solved = true;
  return StackSolver::kSolved;
}

// Under a jerk limit the solver scales only one cycle's step towards the planned velocity.
double Hierarchy::scale_of(int rank) const {
  const double scale = solver_->scale(first_level_ + rank);
  if (!shaper_->easing) return scale;
  const Easing::Progress& progress = shaper_->easing->progress(rank);
  return scale < 1 || progress.held_by.priority >= 0 ? progress.share : 1;
}

int Hierarchy::iterations() const {
  return std::max(solver_->iterations(), shaper_->planned_iterations());
}

}  // namespace esns
