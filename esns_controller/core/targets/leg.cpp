#include "leg.hpp"

namespace esns {
namespace {
constexpr double kNoWay = 1e-9;
constexpr Range kDurations{1e-6, kHuge};
}  // namespace

Leg::Leg(const Space& space, const Fields& fields)
    : duration(fields.number("duration", kDurations)), angle(fields.number("angle", kNotNegative)),
      ramp_(fields.number("ramp", {0, 0.5})), from_origin_(fields.flag("from_origin")),
      goal_(fields.numbers("goal", space.value_size, kFiniteOrLeftOut)),
      offset_(fields.numbers("offset", space.rate_size)),
      sideways_(angle > 0 ? fields.numbers("sideways", space.rate_size) : Vector()),
      start_(space.value_size), difference_(space.rate_size), across_(sideways_.size()) {}

void Leg::lay(const Space& space, const Placement& frame, const double* origin,
              const double* here) {
  difference_ = offset_;
  space.align(frame, difference_.data());
  if (angle > 0) {
    across_ = sideways_;
    space.align(frame, across_.data());
  } else {
    double* end = start_.data();
    space.resolve(from_origin_ ? origin : here, goal_.data(), frame, end);
    space.advance(end, difference_.data(), 1, end);
    space.difference(end, here, difference_.data());
  }
  std::copy_n(here, space.value_size, start_.data());
}

bool Leg::is_empty() const { return norm(difference_.data(), int(difference_.size())) < kNoWay; }

Progress Leg::progress(double time) const {
  const auto timed = [&](double share, double speed, double acceleration) {
    return Progress{share, speed / duration, acceleration / square(duration)};
  };
  if (ramp_ == 0) {
    const double cos = std::cos(kPi * time), sin = std::sin(kPi * time);
    return timed((1 - cos) / 2, kPi * sin / 2, square(kPi) * cos / 2);
  }
  const double top_speed = 1 / (1 - ramp_), push = top_speed / ramp_, left = 1 - time;
  if (time < ramp_) return timed(push * square(time) / 2, push * time, push);
  if (left < ramp_) return timed(1 - push * square(left) / 2, push * left, -push);
  return timed(top_speed * (time - ramp_ / 2), top_speed, 0);
}

void Leg::at(const Space& space, double share, double* place, double* tangent, double* bend) const {
  if (angle == 0) {
    space.advance(start_.data(), difference_.data(), share, place);
    std::copy(difference_.begin(), difference_.end(), tangent);
    std::fill_n(bend, space.rate_size, 0.0);
    return;
  }
  const double cos = std::cos(share * angle), sin = std::sin(share * angle);
  const auto mix = [&](double inward, double sideways, double* result) {
    for (int i = 0; i < space.rate_size; ++i)
      result[i] = inward * difference_[i] + sideways * across_[i];
  };
  mix(1 - cos, sin, tangent);
  space.advance(start_.data(), tangent, 1, place);
  mix(angle * sin, angle * cos, tangent);
  mix(square(angle) * cos, -square(angle) * sin, bend);
}

}  // namespace esns
