#include "core.hpp"

namespace esns {
namespace {

int same_task(const Hierarchy& old, int index, const Hierarchy& changed) {
  if (index < 0 || index >= int(old.tasks.size())) return -1;
  for (const auto& task : changed.tasks)
    if (task->name == old.tasks[index]->name) return task->index;
  return -1;
}

}  // namespace

// ---- One cycle ----

void Core::step(const double* q, const double* v, double elapsed) {
  if (!started) reset(q, nullptr);
  if (elapsed >= Pacing::kShortestStep) run(observe(q, v, elapsed), state.closed_loop);
}

void Core::run(double dt, bool measured) {
  const bool moved = advance_reported_joints(dt);
  robot->update(state.position.data(), state.rates().data());
  if (const Stop why = lookout_.advance(dt); why.cause != Stop::kNone) stop(why);
  const bool runs = stopped.cause == Stop::kNone && follow_override(dt);
  level.prepare(dt, measured);
  if (runs && solve(dt, moved)) {
    level.next_velocity(state.velocity.data(), hierarchy.u(), dt, command.velocity.data());
    follow(command.velocity.data(), hierarchy.u(), dt);
  } else {
    brake(dt, measured);
    follow(brake_.velocity.data(), brake_.acceleration.data(), dt);
  }
}

// Returns false while it pauses, as it also does for a point cloud or a wrench that has yet to
// come.
bool Core::follow_override(double dt) {
  speed_override.advance(state, limits, dt);
  hierarchy.set_pace(speed_override.share(), speed_override.rate());
  const bool pauses = speed_override.pauses() || lookout_.waits();
  if (!std::exchange(pausing_, pauses) && pausing_) begin_braking(nullptr);
  return !pausing_;
}

// Returns false if this cycle has to brake.
bool Core::solve(double dt, bool moved) {
  tasks_sound_ = false;
  if (const Task* broken = hierarchy.evaluate_tasks(dt, moved)) {
    stop({Stop::kTaskNotFinite, broken->index});
    return false;
  }
  jerk_.update(state, hierarchy.ranks());
  hierarchy.shape(dt);
  const StackSolver::Result result = hierarchy.solve();
  if (result == StackSolver::kIndefinite) stop({Stop::kNoSolution});
  if (result == StackSolver::kOutOfWork) ++cycles_out_of_work, brake_.begin(state);
  tasks_sound_ = result != StackSolver::kIndefinite;
  return result == StackSolver::kSolved;
}

void Core::brake(double dt, bool measured) {
  const bool moving = !brake_.done();
  jerk_.update(state, hierarchy.ranks());
  brake_.step(state, dt, measured);
  const bool stops = stopped.cause != Stop::kNone;
  if (moving && (stops || pausing_) && tasks_sound_ && hierarchy.has_limits())
    keep_task_limits(dt, measured);
  else if (pausing_ && !stops)
    hierarchy.wait(dt);
}

// Changes the brake's step as little as the limits of the tasks allow.
void Core::keep_task_limits(double dt, bool measured) {
  const double* asked = (level.second_order() ? brake_.acceleration : brake_.velocity).data();
  const double speed = norm(brake_.velocity.data(), robot->size);
  tasks_sound_ = false;
  const StackSolver::Result result =
      hierarchy.solve_stop(dt, speed < speed_at_stop_ ? speed / speed_at_stop_ : 1, asked);
  tasks_sound_ = result != StackSolver::kIndefinite;
  if (result != StackSolver::kSolved) return;
  // Noise in a measured state would never let the stop end, so its last step stays the last.
  if (measured && brake_.done())
    return void(std::copy_n(hierarchy.u(), robot->size, brake_.acceleration.data()));
  for (int j = 0; j < robot->size; ++j)
    brake_.amend(j, (hierarchy.u()[j] - asked[j]) * (level.second_order() ? dt : 1), dt);
}

// Returns the time that this cycle is taken to last.
double Core::observe(const double* q, const double* v, double elapsed) {
  state.observe(q, v, elapsed);
  const bool was_late = std::exchange(stalled_, elapsed > state_timeout);
  // Unless it takes positions, a robot does not wait for its next command.
  const bool runs_on = stalled_ && was_late && !state.all_integrated;
  if (runs_on) stop({Stop::kLateStates, 0, elapsed});
  if (stalled_ && !runs_on) {
    state.stalled();
    elapsed = pacing.period();
  } else {
    pacing.observe(elapsed);
  }
  if (const auto [joint, distance] = state.lag(); distance > most_following_error_)
    stop({Stop::kFollowingError, joint, distance});
  return pacing.step(elapsed);
}

// A task that is blocked may get further now, but sensor noise should not wake it.
bool Core::advance_reported_joints(double dt) {
  constexpr double kStill = 0.01;  // m/s or rad/s
  bool moved = false;
  for (const int index : carrying_)
    moved |= std::abs((*robot->reported)[index].velocity.x) > kStill;
  for (Reported& joint : *robot->reported) joint.advance(dt);
  return moved;
}

void Core::follow(const double* velocity, const double* acceleration, double dt) {
  state.advance(velocity, dt);
  if (state.closed_loop) std::copy_n(acceleration, robot->size, state.acceleration.data());
  command.position = state.position, command.velocity = state.rates(-dt);
  const bool tracking = stopped.cause == Stop::kNone && hierarchy.solved && !pausing_;
  if (level.has_effort())
    level.effort(hierarchy.give_way(acceleration, dt, tracking), dt, command.effort.data());
  for (std::size_t k = 0; k < command.scales.size(); ++k)
    command.scales[k] = tracking ? hierarchy.groups[k].outcome.scale : 0;
}

// ---- Starting and stopping ----

Core::Core(const Fields& program, std::shared_ptr<Kinematics> kinematics, Extensions extensions)
    : robot(std::move(kinematics)), limits(program.section("limits"), robot->size),
      state(robot->size, program.section("control")),
      pacing(program.section("control").number("period", {Pacing::kShortestStep, 1})),
      level(*robot, limits, program.section("control")),
      hierarchy(*robot, limits, level, program, std::move(extensions)),
      command{state.position, state.velocity, Vector(level.has_effort() ? robot->size : 0),
              Vector(hierarchy.groups.size())},
      state_timeout(program.section("control").number("state_timeout", kPositive)),
      jerk_(limits, program.section("control"), hierarchy.bounded(0)),
      brake_(limits, jerk_.in_force), most_following_error_(program.section("control").number(
                                          "max_following_error", kPositiveOrUnlimited)),
      carrying_(program.section("control").indices("carrying", int(robot->reported->size()), 0,
                                                   kMostColumns)) {
  if (state.closed_loop && !level.has_effort())
    program.refuse("control", "commands effort below torque level");
  if (state.drive.exists() && state.closed_loop)
    program.refuse("control", "commands effort to a differential base");
  hierarchy.start(nullptr);
}

bool Core::is_usable(const double* q) const {
  return std::all_of(q, q + robot->size,
                     [](double position) { return std::abs(position) < kHuge; });
}

void Core::reset(const double* q, const double* v) {
  state.reset(q, v);
  for (Reported& joint : *robot->reported) joint.restart();
  robot->update(state.position.data(), state.rates().data());
  level.reset();
  jerk_.reset();
  hierarchy.start(nullptr);
  speed_override.settle();
  stopped = {}, started = tasks_sound_ = true, stalled_ = pausing_ = false;
  hold(command, 0);
}

void Core::step_blind(double elapsed) {
  stop({Stop::kNoState});
  run(pacing.step(elapsed), false);
}

void Core::stop(const Stop& why, const double* deceleration) {
  if (stopped.cause != Stop::kNone) return;
  stopped = why;
  begin_braking(deceleration);
}

void Core::begin_braking(const double* deceleration) {
  speed_at_stop_ = norm(state.velocity.data(), robot->size);
  brake_.begin(state, deceleration);
}

void Core::stop_from(const double* q, const double* v, const double* deceleration) {
  state.reset(q, v);
  robot->update(state.position.data(), state.rates().data());
  level.reset();
  stop({Stop::kAsked});
  brake_.begin(state, deceleration);
  started = true, tasks_sound_ = false;
  run(Pacing::kShortestStep, false);
}

bool Core::take_over(const Core& old) {
  if (old.robot->size != robot->size || old.robot->reported->size() != robot->reported->size())
    return false;
  state.take_over(old.state);
  *robot->reported = *old.robot->reported;
  robot->update(state.position.data(), state.rates().data());
  level.take_over(old.level);
  if (state.closed_loop && !(robot->payload == old.robot->payload))
    level.change_payload(*old.robot, state.acceleration.data());
  hierarchy.start(&old.hierarchy);
  jerk_.take_over(old.jerk_);
  brake_.take_over(old.brake_);
  pacing.take_over(old.pacing);
  speed_override = old.speed_override, pausing_ = old.pausing_;
  hierarchy.set_pace(speed_override.share(), 0);
  stopped = old.stopped, started = old.started, stalled_ = old.stalled_;
  if (stopped.blames_task()) stopped.index = same_task(old.hierarchy, stopped.index, hierarchy);
  tasks_sound_ = old.tasks_sound_, speed_at_stop_ = old.speed_at_stop_;
  cycles_out_of_work = old.cycles_out_of_work;
  stand(command);
  command.velocity = old.command.velocity;
  if (level.has_effort() && old.level.has_effort()) command.effort = old.command.effort;
  return true;
}

void Core::hold(Command& result, double dt) {
  stand(result);
  if (level.has_effort()) level.cap_rate(dt, result.effort.data());
}

void Core::stand(Command& result) {
  result.position = state.position;
  zero(result.velocity);
  if (level.has_effort()) level.holding_effort(result.effort.data());
  std::fill(result.scales.begin(), result.scales.end(), 1.0);
}

}  // namespace esns
