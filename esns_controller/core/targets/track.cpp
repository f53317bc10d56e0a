#include "track.hpp"

namespace esns {
namespace {

constexpr double kStep = 1e-5;  // s, for the course's derivatives
// s. A first point that is due sooner is one to start from, and not one to go to.
constexpr double kSoon = 1e-3;
// Of the joints' acceleration limits, for the fading. The rest is for the course itself.
constexpr double kFadingShare = 0.3;
// A quintic's greatest acceleration: to close a unit gap in unit time, and to lose a unit speed.
constexpr double kToClose = 5.8, kToLose = 4;
// s. For longer than the second, a moving robot is never off the course just to keep time.
constexpr double kShortestFading = 0.02, kLongestFading = 0.5;
// m or rad. A robot at rest that is further from the start goes there first. Planners allow half.
constexpr double kAtStart = 0.02;
// s. The robot's own motion fades within this, or a distant first point would make it swing wide.
constexpr double kLongestSwing = 1;

}  // namespace

Track::Track(const Subject& subject)
    : subject_(subject), local_(subject.space.value_size), here_(local_), next_(local_),
      step_(subject.space.rate_size), probe_(subject.space),
      tracking_(subject.robot.size, subject.quantity->tracked_rows),
      means_(subject.limits, tracking_.rows) {
  laid_.held = laid_.turns = local_;
  laid_.gap = laid_.ahead = laid_.bend = laid_.own = step_;
}

void Track::swap(std::shared_ptr<const Course>& course, const Placement& given_in) {
  laid_.course.swap(course);
  laid_.given_in = given_in;
}

void Track::on_course(double time, double* place) {
  const Space& space = subject_.space;
  course()->at(space, time, local_.data(), step_.data());
  if (space.is_pose) return space.resolve(laid_.held.data(), local_.data(), laid_.given_in, place);
  for (int i = 0; i < space.value_size; ++i)
    place[i] = std::isnan(local_[i]) ? laid_.held[i] : local_[i] + laid_.turns[i];
}

void Track::join(Vector& place, const double* tangent) {
  const Space& space = subject_.space;
  Laid& l = laid_;
  const double first = course()->first_time();
  l.held = place, l.start = 0;
  zero(l.turns);
  on_course(std::max(first, 0.0), here_.data());
  if (space.is_pose) {
    space.error(here_.data(), place.data(), step_.data());
    space.advance(place.data(), step_.data(), 1, next_.data());
    space.difference(here_.data(), next_.data(), step_.data());
    space.advance(place.data(), step_.data(), 1, place.data());
  } else {
    space.resolve(place.data(), here_.data(), {}, next_.data());
    space.difference(next_.data(), here_.data(), l.turns.data());
  }

  on_course(0, here_.data());
  space.difference(place.data(), here_.data(), l.gap.data());
  on_course(kStep, next_.data());
  space.difference(next_.data(), here_.data(), l.ahead.data());
  on_course(-kStep, next_.data());
  space.difference(next_.data(), here_.data(), l.bend.data());
  const bool leads_in = first >= kSoon;
  for (int i = 0; i < space.rate_size; ++i) {
    const double forward = l.ahead[i], back = l.bend[i];
    l.bend[i] = leads_in && course()->has_accelerations() ? (forward + back) / square(kStep) : 0;
    // From rest it is the clock that gets up to speed, which keeps the path.
    l.ahead[i] = tangent || leads_in ? (forward - back) / (2 * kStep) : 0;
    l.own[i] = tangent ? tangent[i] : 0;
    step_[i] = l.own[i] - l.ahead[i];
  }

  const double needed = fading_time(l.gap.data(), step_.data());
  l.fading = leads_in && !tangent ? first : std::max(first, std::min(needed, kLongestFading));
  l.smooth = l.fading != first || course()->has_accelerations();
  if (l.fading != first) zero(l.bend);
  if (!tangent && !leads_in && norm(l.gap.data(), space.rate_size) > kAtStart)
    l.start = -(l.fading = needed);
}

double Track::fading_time(const double* gap, const double* lack) {
  const auto seconds = [&](const double* rates, double effort) {
    std::copy_n(rates, probe_.acceleration.size(), probe_.acceleration.data());
    subject_.quantity->track(probe_, tracking_);
    means_.factorise(tracking_.jacobian);
    return effort / kFadingShare /
           means_.most_times(tracking_.acceleration, subject_.limits.usable_acceleration);
  };
  probe_.position = laid_.held;
  return std::max({std::sqrt(seconds(gap, kToClose)), seconds(lack, kToLose), kShortestFading});
}

void Track::at(double time, double* place) {
  const Laid& l = laid_;
  on_course(l.start < 0 ? std::max(time, 0.0) : time, place);
  const double since = time - l.start, swing = std::min(l.fading, kLongestSwing);
  if (since >= l.fading) return;
  const auto fade = l.smooth ? quintic : cubic;
  for (std::size_t i = 0; i < step_.size(); ++i)
    step_[i] = fade({l.gap[i], -l.ahead[i], -l.bend[i]}, {}, l.fading, since) +
               (since < swing ? fade({0, l.own[i], 0}, {}, swing, since) : 0);
  subject_.space.advance(place, step_.data(), 1, place);
}

}  // namespace esns
