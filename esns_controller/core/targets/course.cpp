#include "course.hpp"

namespace esns {
namespace {

constexpr double kLongest = 1e6, kLeastGap = 1e-7;  // s

void require(bool condition, const char* problem) {
  if (!condition) throw ProgramError(std::string("the trajectory ") + problem);
}

bool is_usable(double number) { return std::abs(number) < kHuge; }

// How fast a rotation vector grows under an angular velocity, for the turns between two points.
Vec3 rate_of_turn(const Vec3& turn, const Vec3& spin) {
  return spin - turn.cross(spin) * 0.5 + turn.cross(turn.cross(spin)) * (1.0 / 12);
}

}  // namespace

double cubic(const Tip& from, const Tip& to, double duration, double time) {
  const double s = time / duration, way = to.place - from.place;
  const double v0 = from.velocity * duration, v1 = to.velocity * duration;
  return from.place + s * (v0 + s * (3 * way - 2 * v0 - v1 + s * (v0 + v1 - 2 * way)));
}

// The cubic, and a term that changes only the accelerations at its tips.
double quintic(const Tip& from, const Tip& to, double duration, double time) {
  const double s = time / duration, way = to.place - from.place;
  const double v0 = from.velocity * duration, v1 = to.velocity * duration;
  const double lack0 = from.acceleration * square(duration) - (6 * way - 4 * v0 - 2 * v1),
               lack1 = to.acceleration * square(duration) + (6 * way - 2 * v0 - 4 * v1);
  return cubic(from, to, duration, time) + square(s * (1 - s)) * (lack0 + s * (lack1 - lack0)) / 2;
}

Course::Course(const Space& space, double id, Vector times, Vector places, Vector velocities,
               Vector accelerations)
    : id(id), times_(std::move(times)), places_(std::move(places)),
      velocities_(std::move(velocities)), accelerations_(std::move(accelerations)) {
  const std::size_t count = times_.size(), values = space.value_size, rates = space.rate_size;
  require(count >= 1 && count <= kMostPoints, "has no points, or too many");
  require(places_.size() == count * values && velocities_.size() == count * rates &&
              (accelerations_.empty() || accelerations_.size() == count * rates),
          "does not have the task's rows");
  for (std::size_t k = 0; k < count; ++k)
    require(std::abs(times_[k]) < kLongest && (k == 0 || times_[k] - times_[k - 1] > kLeastGap),
            "has times that do not increase");
  for (std::size_t i = 0; i < places_.size(); ++i)
    require(std::isnan(places_[i % values]) ? std::isnan(places_[i]) : is_usable(places_[i]),
            "has a position out of range");
  for (const Vector* numbers : {&velocities_, &accelerations_})
    require(std::all_of(numbers->begin(), numbers->end(), is_usable), "has a rate out of range");
  for (std::size_t k = 0; k < count && space.is_pose; ++k)
    require(!(std::abs(norm(&places_[k * values + 3], 4) - 1) > 1e-6), "has no unit quaternion");
}

Course::Course(const Space& space, const Fields& fields)
    : Course(space, fields.number("id"), fields.numbers("times", kAnySize),
             fields.numbers("places", kAnySize, kFiniteOrLeftOut),
             fields.numbers("velocities", kAnySize), fields.numbers("accelerations", kAnySize)) {}

void Course::at(const Space& space, double time, double* place, double* step) const {
  interpolate(space, time, place, step);
  // Turning a quaternion that was left out would make one of it.
  if (space.is_pose && std::isnan(places_[3])) std::copy_n(&places_[3], 4, place + 3);
}

void Course::interpolate(const Space& space, double time, double* place, double* step) const {
  const std::size_t values = space.value_size, rates = space.rate_size;
  const std::size_t next = std::upper_bound(times_.begin(), times_.end(), time) - times_.begin();
  if (next == times_.size()) return void(std::copy_n(&places_[(next - 1) * values], values, place));
  if (next == 0) {  // it is continued backwards, so that a way to it can be laid over it
    const double ahead = time - times_[0];
    for (std::size_t i = 0; i < rates; ++i)
      step[i] =
          ahead * (velocities_[i] + (has_accelerations() ? accelerations_[i] * ahead / 2 : 0));
    return space.advance(places_.data(), step, 1, place);
  }
  const std::size_t from = (next - 1) * rates, to = next * rates;
  const double* start = &places_[(next - 1) * values];
  space.difference(start + values, start, step);
  double spin[3] = {};
  if (space.is_pose) rate_of_turn(Vec3::at(step + 3), Vec3::at(&velocities_[to + 3])).write(spin);
  const double duration = times_[next] - times_[next - 1], since = time - times_[next - 1];
  for (std::size_t i = 0; i < rates; ++i) {
    Tip first{0, velocities_[from + i], 0};
    Tip second{step[i], space.is_pose && i >= 3 ? spin[i - 3] : velocities_[to + i], 0};
    if (has_accelerations())
      first.acceleration = accelerations_[from + i], second.acceleration = accelerations_[to + i];
    step[i] = (has_accelerations() ? quintic : cubic)(first, second, duration, since);
  }
  space.advance(start, step, 1, place);
}

}  // namespace esns
