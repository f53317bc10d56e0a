#include "input.hpp"

namespace esns {
namespace {

constexpr double kUnchanged = 1e-9;
constexpr double kNear = 1e-3;  // m or rad; a twist gives up an earlier goal that is further away
constexpr double kStopped = 0.01;  // of the last velocity sent
// Second order takes 1 / D to get up to speed. That ground is made up, but gently: a share of the
// speed, a gain in 1/s, and the most that is remembered, in m or rad.
constexpr double kCatchingUpShare = 0.02, kCatchingUpGain = 10, kMostOwed = 0.005;
constexpr Range kSmoothings{0, 10};  // s

}  // namespace

InputTarget::InputTarget(const Subject& subject, const Fields& fields)
    : Target(subject, fields), timeout_(fields.number("timeout", kPositive)),
      stream_(subject, fields.has("smoothing")
                           ? std::optional(fields.number("smoothing", kSmoothings))
                           : std::nullopt),
      follower_(subject), goal_(space_.value_size), error_(space_.rate_size),
      rate_(space_.rate_size) {
  state_.asked = state_.heading = state_.owed = rate_;
}

void InputTarget::start(const double* value) {
  Target::start(value);
  follower_.drop();
  forget();
}

void InputTarget::forget() {
  zero(state_.asked), zero(state_.heading), zero(state_.owed);
  state_.time_left = state_.last_dt = 0;
  state_.twisting = state_.beginning = state_.changed = false;
  stream_.end();
}

bool InputTarget::take_over(const Target& old) {
  if (!Target::take_over(old)) return false;
  const auto& input = dynamic_cast<const InputTarget&>(old);
  state_ = input.state_;
  stream_.take_over(input.stream_);
  follower_.take_over(input.follower_);
  return true;
}

void InputTarget::exchange(Archive& archive) {
  Target::exchange(archive);
  follower_.exchange(archive);
}

void InputTarget::follow(std::shared_ptr<const Course>& course, const GivenIn& frame) {
  forget();
  follower_.follow(course, space_.pose_of(frame));
}

void InputTarget::set(const double* position, const double* velocity, const GivenIn& frame) {
  State& s = state_;
  const Placement given = space_.pose_of(frame);
  left_course_ = left_course_ || follower_.is_active();
  follower_.drop();
  zero(reference.acceleration);
  if (velocity)
    stream_.end();
  else
    stream_.hear(reference.position);
  if (position) {
    space_.resolve(reference.position.data(), position, given, goal_.data());
    space_.difference(goal_.data(), reference.position.data(), error_.data());
    s.changed = s.changed || norm(error_.data(), space_.rate_size) > kUnchanged;
    reference.position = goal_;
    s.last_dt = 0, s.twisting = false;
    zero(s.heading), zero(s.owed);
  }
  for (int i = 0; i < space_.rate_size; ++i) s.asked[i] = velocity ? velocity[i] : 0;
  space_.align(given, s.asked.data());
  for (int i = 0; i < space_.rate_size; ++i) s.asked[i] *= space_.counts[i];
  // Turning a twist into the task's axes leaves rounding in a part that it should hold.
  for (int index = 0; index < space_.part_count(); ++index) {
    const auto [first, size] = space_.part(index);
    if (norm(&s.asked[first], size) < kUnchanged) std::fill_n(&s.asked[first], size, 0.0);
  }
  reference.velocity = s.asked;
  s.time_left = any(s.asked.data(), space_.rate_size) ? timeout_ : 0;
  if (s.time_left > 0 && !position && !s.twisting) s.twisting = s.beginning = true;
}

bool InputTarget::update(double dt, const Outcome& last) {
  State& s = state_;
  const bool follows = follower_.is_active(),
             moved = last.pace > 0 && follower_.update(reference, last.pace * dt, last);
  leapt_ = std::exchange(left_course_, false) || follower_.has_leapt();
  if (follows) return moved;
  const bool flows = stream_.update(reference.position, dt);
  if (s.time_left <= 0 && !s.twisting) return std::exchange(s.changed, false) || flows;
  if (s.time_left <= 0) zero(s.asked);
  double* position = reference.position.data();
  space_.advance(position, s.asked.data(), s.last_dt, position);
  reference.velocity = s.asked;
  if (s.twisting) go_with_robot(last.hindered());
  s.changed = false;
  s.time_left = std::max(s.time_left - dt, 0.0);
  s.last_dt = s.time_left > 0 ? last.pace * dt : 0;
  if (s.time_left == 0 && !s.twisting) zero(reference.velocity);
  // A part that only brakes goes where the robot does, and must not keep it from rest.
  return any(s.asked.data(), space_.rate_size);
}

// A part that is driven or braking keeps no lead on the robot, so nothing winds up and nothing is
// caught up with. The others are held.
void InputTarget::go_with_robot(bool hindered) {
  State& s = state_;
  const Motion& motion = subject.quantity->motion;
  space_.error(reference.position.data(), motion.value.data(), error_.data());
  for (int i = 0; i < motion.rows; ++i)
    rate_[i] = motion.velocity(i, subject.robot.v) * space_.counts[i];
  for (int index = 0; index < space_.part_count(); ++index) {
    const auto [first, size] = space_.part(index);
    double *error = &error_[first], *heading = &s.heading[first];
    if (s.beginning && norm(error, size) > kNear) {
      std::copy_n(&rate_[first], size, heading);
      std::fill_n(error, size, 0.0);
    }
    if (any(&s.asked[first], size)) {
      drive({first, size}, hindered);
    } else if (any(heading, size)) {
      std::fill_n(error, size, 0.0);
      s.owed[first] = 0;
      const double left = dot(&rate_[first], heading, size);
      if (left <= std::max(kStopped * dot(heading, heading, size), square(kNear)))
        std::fill_n(heading, size, 0.0);
    }
  }
  space_.advance(motion.value.data(), error_.data(), 1, reference.position.data());
  s.twisting = any(s.heading.data(), space_.rate_size), s.beginning = false;
}

// Only the error across the motion is kept, which keeps the line, and only while it can be closed.
void InputTarget::drive(Space::Part part, bool hindered) {
  const auto [first, size] = part;
  const double* asked = &state_.asked[first];
  const double speed = norm(asked, size), lead = dot(&error_[first], asked, size) / speed;
  std::copy_n(asked, size, &state_.heading[first]);
  add_scaled(&error_[first], -lead / speed, asked, size);
  if (hindered) std::fill_n(&error_[first], size, 0.0);
  double& owed = state_.owed[first];
  if (subject.second_order && !hindered) owed = std::clamp(owed + lead, 0.0, kMostOwed);
  add_scaled(&reference.velocity[first], std::min(kCatchingUpGain * owed / speed, kCatchingUpShare),
             asked, size);
}

Target::Role InputTarget::role(int part) const {
  const auto [first, size] = space_.part(part);
  if (!state_.twisting) return kNoTwist;
  if (any(&state_.asked[first], size)) return kDriven;
  return any(&state_.heading[first], size) ? kBraking : kHeld;
}

}  // namespace esns
