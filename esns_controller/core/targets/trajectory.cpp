#include "trajectory.hpp"

#include <tuple>

namespace esns {
namespace {

constexpr int kMostLegs = 100000, kPlacesATurn = 48;
// Of the joint limits, for a slowed clock; the rest keeps the tool on the path.
constexpr double kClockSpeed = 0.9, kClockSpeedingUp = 0.7, kClockBraking = 0.4;

}  // namespace

Trajectory::Trajectory(const Subject& subject, const Fields& fields)
    : Target(subject, fields), repeat_(fields.flag("repeat")),
      lead_(fields.number("clock_lead", kNotNegative)), origin_(space_.value_size),
      tangent_(space_.rate_size), bend_(space_.rate_size),
      tracking_(subject.robot.size,
                lead_ > 0 && subject.quantity ? subject.quantity->tracked_rows : 0),
      means_(subject.limits, tracking_.rows) {
  if (lead_ > 0 && !subject.quantity) fields.refuse("clock_lead", "is for a target only");
  for (const Fields& leg : fields.list("legs", 1, kMostLegs)) legs_.emplace_back(space_, leg);
  ends_.resize(legs_.size());
}

void Trajectory::start(const double* value) {
  Target::start(value);
  clock_ = {};
  origin_ = reference.position, given_in_ = space_.pose_of(frame_);
  lay_legs();
  reference.position = origin_;
}

void Trajectory::lay_legs() {
  reference.position = origin_;
  double* here = reference.position.data();
  double time = 0;
  clock_.legs = int(legs_.size());
  for (int index = 0; index < clock_.legs; ++index) {
    Leg& leg = legs_[index];
    leg.lay(space_, given_in_, origin_.data(), here);
    leg.at(space_, 1, here, tangent_.data(), bend_.data());
    ends_[index] = time += leg.duration;
  }
  if (repeat_ && clock_.legs > 1 && legs_.back().is_empty()) --clock_.legs;
}

bool Trajectory::take_over(const Target& old) {
  const auto* other = dynamic_cast<const Trajectory*>(&old);
  if (!other || other->legs_.size() != legs_.size() || !Target::take_over(old)) return false;
  legs_ = other->legs_, ends_ = other->ends_, clock_ = other->clock_, origin_ = other->origin_;
  given_in_ = other->given_in_;
  return true;
}

void Trajectory::exchange(Archive& archive) {
  archive(origin_, given_in_, clock_.time);
  if (archive.loading) lay_legs();
  Target::exchange(archive);
}

bool Trajectory::update(double dt, const Outcome& last) {
  if (last.paused) zero(reference.velocity), zero(reference.acceleration), clock_.last_speed = 0;
  if (clock_.holding || last.paused) return false;
  dt *= last.pace;
  if (repeat_ && clock_.time >= duration()) clock_.time = std::fmod(clock_.time, duration());
  double* place = reference.position.data();
  if (!(clock_.time < duration())) {
    legs_[clock_.legs - 1].at(space_, 1, place, tangent_.data(), bend_.data());
    zero(reference.velocity), zero(reference.acceleration);
    return clock_.holding = true;
  }
  const auto end = std::upper_bound(ends_.begin(), ends_.begin() + clock_.legs, clock_.time);
  const int index = int(end - ends_.begin());
  if (std::exchange(clock_.index, index) != index) clock_.last_speed = 0;
  const Leg& leg = legs_[index];
  Progress progress = leg.progress(1 - (*end - clock_.time) / leg.duration);
  leg.at(space_, progress.share, place, tangent_.data(), bend_.data());
  if (lead_ > 0 && !leg.is_empty()) dt = slow_down(progress, dt, last);
  for (int i = 0; i < space_.rate_size; ++i) {
    reference.velocity[i] = tangent_[i] * progress.speed;
    reference.acceleration[i] =
        tangent_[i] * progress.acceleration + bend_[i] * square(progress.speed);
  }
  clock_.time += dt;
  return dt > 0;
}

// Caps the progress to what the joints allow, and returns the clock's step. The solver sees only
// this cycle, so the braking for the stop at the leg's end has to be planned here.
double Trajectory::slow_down(Progress& progress, double dt, const Outcome& last) {
  reference.velocity = tangent_;
  subject.quantity->track(reference, tracking_);
  const double* along = tracking_.wanted.data();
  const double squared_length = dot(along, along, tracking_.rows);
  if (squared_length == 0) return dt;
  const double lag = dot(tracking_.value.data(), along, tracking_.rows) / squared_length;

  means_.factorise(tracking_.jacobian);
  const double top_speed = means_.most_times(tracking_.wanted, subject.limits.velocity),
               most = means_.most_times(tracking_.wanted, subject.limits.acceleration);
  const double speed = progress.speed, left = std::max(1 - progress.share + lag, 0.0);
  std::tie(progress.speed, progress.acceleration) = std::min({
      std::pair{speed, progress.acceleration},
      std::pair{kClockSpeed * top_speed, 0.0},
      std::pair{std::sqrt(2 * kClockBraking * most * left), -kClockBraking * most},
      std::pair{clock_.last_speed + kClockSpeedingUp * most * dt, kClockSpeedingUp * most},
  });
  clock_.last_speed = progress.speed;
  if (progress.speed == speed && last.scale > Outcome::kScaled) return dt;

  double robot_speed = 0;
  for (int i = 0; i < tracking_.rows; ++i)
    robot_speed +=
        dot(tracking_.row(i), subject.robot.v.data(), tracking_.joints) * along[i] / squared_length;
  const double room = lead_ / std::sqrt(squared_length) - lag + robot_speed / last.pace * dt;
  return room >= speed * dt ? dt : std::max(room, 0.0) / (speed > 0 ? speed : 1);
}

Vector Trajectory::outline() const {
  Vector places, place(space_.value_size), tangent(space_.rate_size), bend(space_.rate_size);
  for (int index = 0; index < clock_.legs; ++index) {
    const Leg& leg = legs_[index];
    const int steps = leg.angle > 0 ? kPlacesATurn : 1;
    for (int step = 0; step <= steps; ++step) {
      const double share = (leg.angle > 0 ? 2 * kPi / leg.angle : 1) * step / steps;
      leg.at(space_, share, place.data(), tangent.data(), bend.data());
      places.insert(places.end(), place.begin(), place.end());
    }
  }
  return places;
}

}  // namespace esns
