// The loop's side of a Host. link.cpp has the node's.
#include "host.hpp"

#include <chrono>

namespace esns {
namespace {

constexpr int kRequestsACycle = 32;
constexpr double kLeftOut = std::numeric_limits<double>::quiet_NaN();

const double* or_null(const Vector& numbers) { return numbers.empty() ? nullptr : numbers.data(); }

}  // namespace

bool Host::update(double time, double period, double* references) {
  const auto began = std::chrono::steady_clock::now();
  period = std::abs(period) < kHuge ? period : 0;
  take_requests();
  watch_node(period);
  const bool state_is_known = hardware.read(core(), time, period);
  if (state_is_known && (phase_ == kWaiting || (resuming_ && core().braked()))) start();
  follow_references(references);
  take_readings();
  const double stalled = core().state_timeout;
  const bool holds = run(state_is_known, core().limits.has_jerk()
                                             ? period_.fix(period, stalled, core().pacing.period())
                                             : period_.smooth(period, stalled));
  if (snapshot_.wanted.load(std::memory_order_acquire)) take_snapshot();
  timing_.add(std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count());
  return holds;
}

void Host::activate(double time) {
  take_requests();
  while (queue_.front()) take_requests();
  for (std::size_t i = 0; i < kReadingsQueued && readings_.front(); ++i) readings_.pop();
  phase_ = kWaiting;
  core().stopped = {};
  hardware.forget_odometry();
  if (hardware.read(core(), time, 0)) {
    start();
    hardware.write(core().command);
  } else {
    hardware.write_stillness();
  }
}

void Host::deactivate() {
  if (phase_.exchange(kInactive) != kStarted) return;
  core().hold(holding_, core().pacing.period());
  hardware.write(holding_);
}

void Host::start() {
  hardware.start(core());
  if (released_ || stop_asked_) core().stop({released_ ? Stop::kReleased : Stop::kAsked});
  phase_ = kStarted, resuming_ = blind_ = false;
  ++starts_;
}

bool Host::run(bool state_is_known, double period) {
  if (phase_ != kStarted) {
    hardware.write_stillness();
    return !core().state.closed_loop;
  }
  const double *q = hardware.position.data(), *v = hardware.velocity.data();
  const bool was_blind = std::exchange(blind_, !state_is_known);
  if (blind_) {
    core().step_blind(period);
  } else {
    // Under effort, hold it where it is, not where it was thought to be.
    if (was_blind && core().state.closed_loop) {
      core().level.adopt_effort(q, core().command.effort.data());
      core().stop_from(q, v);
    }
    core().step(q, v, period);
  }
  hardware.write(core().command);
  return !(blind_ && core().state.closed_loop && core().braked());
}

void Host::take_readings() {
  for (std::size_t i = 0; i < kReadingsQueued && readings_.front(); ++i, readings_.pop())
    running_->sensors.pass_on(*readings_.front());
  running_->sensors.read(hardware.states);
}

// A change of program ends the round, so that no cycle has to make two.
void Host::take_requests() {
  core().speed_override.asked = override_;
  if (!wiring.reads_scaling) core().speed_override.scaling = scaling_;
  for (int count = 0; count < kRequestsACycle && queue_.front(); ++count) {
    Request* request = queue_.front();
    const bool was_program = request->kind == Request::kProgram;
    take(*request);
    taken_ = request->number;
    queue_.pop();
    if (was_program) return;
  }
}

void Host::take(Request& request) {
  const bool stopped = core().stopped.cause != Stop::kNone;
  switch (request.kind) {
    case Request::kBeat:
      break;
    case Request::kRelease:
    case Request::kStop:
      released_ = released_ || request.kind == Request::kRelease;
      stop_asked_ = stop_asked_ || request.kind == Request::kStop;
      resuming_ = false;
      if (phase_ == kStarted) core().stop({released_ ? Stop::kReleased : Stop::kAsked});
      break;
    case Request::kActivate:
      resuming_ = resuming_ || (released_ && stopped);
      stop_asked_ = stop_asked_ && !released_, released_ = false;
      break;
    case Request::kResume:
      resuming_ = stopped, released_ = stop_asked_ = false;
      break;
    case Request::kProgram:
      request.program->core.take_over(core());
      std::swap(running_, request.program);  // the old one is freed outside the loop
      break;
    case Request::kTarget:
      request.target->set(or_null(request.position), or_null(request.velocity), request.frame);
      break;
    case Request::kCourse:
      request.target->follow(request.course, request.frame);
      break;
    case Request::kHalt:
      request.target->halt(request.halted);
      break;
    case Request::kObstacle:
      request.obstacle->report(core().robot->place(request.frame.value_or(Mount{})),
                               request.position.data(), or_null(request.orientation),
                               or_null(request.velocity));
      break;
    case Request::kShapes:
      request.scene->edit(request.edits);
      break;
    case Request::kCloud:
      request.scene->see(request.cloud, request.age);  // the old one is freed outside the loop
      break;
    case Request::kPress:
      request.compliance->press(request.wrench, request.frame);
      break;
    case Request::kZero:
      if (phase_ == kStarted && request.compliance->sensor.zero()) zeroed_ = request.number;
      break;
    case Request::kJoints:
      for (std::size_t i = 0; i < request.joints.size(); ++i) {
        const Vec3 speed{request.velocity[i]};
        (*core().robot->reported)[request.joints[i]].report({request.position[i]},
                                                            std::isnan(speed.x) ? nullptr : &speed);
        relies_on_node_ = relies_on_node_ || core().depends_on_reported(request.joints[i]);
      }
      break;
  }
}

// Without its node nobody could stop a trajectory, so those wait. Twists expire by themselves.
// The tasks go on meanwhile, and so every limit holds. A wanted wrench has no end, and dropping it
// would let a spring pull the tool back, so that stops the robot.
void Host::watch_node(double period) {
  const unsigned beats = beats_.load(std::memory_order_relaxed);
  silence_ = std::exchange(beats_seen_, beats) == beats && beats > 0
                 ? silence_ + std::max(period, 0.0)
                 : 0;
  core().hierarchy.paused = silence_ > node_timeout_;
  if (core().hierarchy.paused && relies_on_node_ && phase_ == kStarted)
    core().stop({Stop::kNoNode});
  if (silence_ > pressing_timeout_ && phase_ == kStarted)
    if (const int task = running_->sensors.pressing(); task >= 0)
      core().stop({Stop::kPressingWithoutNode, task});
}

void Host::follow_references(double* references) {
  if (phase_ == kStarted && std::abs(references[0]) > 0)
    core().stop({Stop::kAsked}), stop_asked_ = true, resuming_ = false;
  for (std::size_t i = 0; i < wiring.references.size() && phase_ == kStarted; ++i) {
    const auto& [task, first, values, rates] = wiring.references[i];
    double *goal = references + first, *velocity = goal + values;
    const auto given = [](double number) { return !std::isnan(number); };
    const bool placed = std::any_of(goal, velocity, given),
               moves = std::any_of(velocity, velocity + rates, given);
    std::replace_if(velocity, velocity + rates, std::not_fn(given), 0.0);
    const bool usable = std::none_of(goal, velocity + rates,
                                     [](double number) { return std::abs(number) >= kHuge; });
    if (InputTarget* target = running_->referenced[i]; target && (placed || moves) && usable)
      target->set(placed ? goal : nullptr, moves ? velocity : nullptr, std::nullopt);
  }
  std::fill_n(references, wiring.reference_names.size(), kLeftOut);
}

void Host::take_snapshot() {
  Archive archive(snapshot_.state.data(), snapshot_.state.size(), false);
  core().exchange(archive);
  snapshot_.used = archive.used();
  snapshot_.id = running_->id, snapshot_.taken = taken_, snapshot_.starts = starts_;
  snapshot_.zeroed = zeroed_;
  snapshot_.waiting = phase_ == kWaiting, snapshot_.paused = core().hierarchy.paused;
  snapshot_.timing = timing_, timing_.worst = 0;
  snapshot_.wanted.store(false, std::memory_order_release);
}

}  // namespace esns
