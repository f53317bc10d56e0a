#include "follower.hpp"

namespace esns {
namespace {

// m or rad. The clock waits rather than lead a robot that is held back by more than this.
constexpr double kLead = 1e-3;
// m/s or rad/s. Slower than this is at rest.
constexpr double kAtRest = 0.01;
// The least speed of a blocked frame's reference, as at the edge of reach the joints allow none: in
// m/s or rad/s, and in 1/s of its distance, as a robot that is far off has no path to keep.
constexpr double kGoingOn = 0.2, kGoingOnAfar = 3;
constexpr double kStep = 1e-4;  // s, for the track's tangent

}  // namespace

Follower::Follower(const Subject& subject)
    : subject_(subject), track_(subject), outlook_(subject, track_),
      ahead_(subject.space.value_size), step_(subject.space.rate_size), probe_(subject.space),
      tracking_(subject.robot.size, subject.quantity->tracked_rows) {
  state_.place = ahead_, state_.velocity = step_;
}

void Follower::follow(std::shared_ptr<const Course>& course, const Placement& given_in) {
  state_.progress = {course->id, kRunning};
  state_.joined = false;
  track_.swap(course, given_in);
}

void Follower::halt(double id) {
  if (is_active() && progress().id == id) state_.progress.phase = kHalting;
}

void Follower::drop() {
  if (progress().phase != kNone) state_.progress.phase = kDropped;
  state_.progress.waited = 0, state_.was_active = false;
}

void Follower::take_over(const Follower& old) {
  state_ = old.state_;
  track_.take_over(old.track_);
  outlook_.clear();
}

void Follower::exchange(Archive& archive) {
  Progress& p = state_.progress;
  archive(p.id, p.phase, p.time, p.waited);
}

bool Follower::update(Reference& reference, double dt, const Outcome& last) {
  State& s = state_;
  Progress& progress = s.progress;
  leapt_ = false;
  if (progress.phase == kFinished)
    progress.waited = last.blocked && error_from(reference) > kLead ? progress.waited + dt : 0;
  if (!is_active()) return false;
  const bool begins = !std::exchange(s.joined, true);
  if (begins)
    begin(dt, last);
  else
    outlook_.look(progress.time, dt);
  reference.position = s.place;

  const double error = error_from(reference);
  const double wanted = last.paused || progress.phase == kHalting ? 0 : 1;
  const bool held_back = !leapt_ && last.hindered() && error > kLead / 2;
  s.rate = outlook_.next_rate(progress.time, s.rate, wanted, dt);
  if (held_back) {
    const double length = find_tangent();
    // A frame slides along what blocks it, as after any target. Joints keep to a planner's path.
    s.rate = last.blocked && subject_.space.is_pose
                 ? std::max(s.rate, std::min(wanted, (kGoingOn + kGoingOnAfar * error) / length))
                 : std::min(s.rate, rate_of_robot(error, length, last.pace));
  }
  move(reference, dt);

  const double speed = norm(s.velocity.data(), int(s.velocity.size()));
  progress.waited = held_back && last.blocked && speed < kAtRest ? progress.waited + dt : 0;
  if (speed == 0 && (progress.time >= track_.end() || progress.phase == kHalting))
    end(reference, held_back);
  s.was_active = is_active();
  return begins || speed > kAtRest * kLead;
}

void Follower::end(Reference& reference, bool held_back) {
  Phase& phase = state_.progress.phase;
  phase = phase == kHalting ? kDropped : kFinished;
  if (phase == kDropped && held_back) reference.position = subject_.quantity->motion.value;
  zero(reference.velocity), zero(reference.acceleration);
}

// One course goes on from the last one's reference, so that nothing jumps. Any other target may be
// far from the robot.
void Follower::begin(double dt, const Outcome& last) {
  State& s = state_;
  const Space& space = subject_.space;
  const Motion& motion = subject_.quantity->motion;
  probe_.position = s.place;
  leapt_ = !s.was_active || (last.hindered() && error_from(probe_) > kLead);
  if (leapt_) {
    s.place = motion.value;
    for (int i = 0; i < space.rate_size; ++i)
      s.velocity[i] = motion.velocity(i, subject_.robot.v) * space.counts[i] / last.pace;
    s.rate = 1;
  }
  const bool moves = norm(s.velocity.data(), space.rate_size) > kAtRest && s.rate > 0;
  for (int i = 0; i < space.rate_size; ++i) step_[i] = moves ? s.velocity[i] / s.rate : 0;
  track_.join(s.place, moves ? step_.data() : nullptr);
  s.progress.time = track_.start();
  outlook_.clear();
  outlook_.look(s.progress.time, dt);
  if (!moves) s.rate = outlook_.starting_rate();
}

double Follower::error_from(const Reference& reference) {
  subject_.quantity->track(reference, tracking_);
  return norm(tracking_.value.data(), tracking_.rows);
}

// Leaves it in the tracked rows' acceleration, and returns its length.
double Follower::find_tangent() {
  probe_.position = state_.place;
  track_.at(progress().time + kStep, ahead_.data());
  subject_.space.difference(ahead_.data(), state_.place.data(), probe_.acceleration.data());
  for (double& entry : probe_.acceleration) entry /= kStep;
  turn_with_free_axis(subject_, probe_);
  subject_.quantity->track(probe_, tracking_);
  return norm(tracking_.acceleration.data(), tracking_.rows);
}

// The rate at which the reference goes along with the robot, and comes back to its lead.
double Follower::rate_of_robot(double error, double length, double pace) const {
  const double* along = tracking_.acceleration.data();
  if (length == 0) return 1;
  double speed = 0;
  for (int i = 0; i < tracking_.rows; ++i)
    speed += dot(tracking_.row(i), subject_.robot.v.data(), tracking_.joints) * along[i] / length;
  if (subject_.space.is_pose) error = dot(tracking_.value.data(), along, tracking_.rows) / length;
  return std::max(speed / pace - subject_.gain * (error - kLead), 0.0) / length;
}

// The velocity is that of the whole step, so a robot that takes it ends on the track.
void Follower::move(Reference& reference, double dt) {
  State& s = state_;
  const double time = std::min(s.progress.time + s.rate * dt, track_.end());
  zero(step_);
  if (time > s.progress.time) {
    track_.at(s.progress.time = time, ahead_.data());
    subject_.space.difference(ahead_.data(), s.place.data(), step_.data());
    s.place = ahead_;
  }
  for (std::size_t i = 0; i < step_.size(); ++i) {
    const double before = std::exchange(s.velocity[i], step_[i] / dt);
    reference.acceleration[i] = (s.velocity[i] - before) / dt;
    // At second order the velocity is that at the start of the cycle.
    reference.velocity[i] = subject_.second_order ? before : s.velocity[i];
  }
  turn_with_free_axis(subject_, reference);
}

}  // namespace esns
