// Something whose position is reported from outside: an obstacle, or a joint that we do not
// control. Between reports it carries on at the velocity that they give or imply.
#pragma once

#include <utility>

#include "core/geometry.hpp"

namespace esns {

class Reported {
 public:
  struct Habits {
    double baseline;   // s; over less, jitter in the reports' arrival would swamp the velocity
    double top_speed;  // a faster change is a jump, not a motion to carry on
  };
  static constexpr Habits kObstacle{0.02, 3}, kJoint{0.01, 10};

  // A joint uses only x.
  Reported(const Vec3& place, Habits habits)
      : position(place), habits_(habits), reported_(place), anchor_(place) {}

  // `given` is the velocity, or null.
  void report(const Vec3& place, const Vec3* given) {
    if (given) velocity = *given, lasts_ = kTimeout;
    if (since_anchor_ >= habits_.baseline) {
      if (!given) estimate_velocity(place);
      anchor_ = place, since_anchor_ = 0;
    }
    changed_ = changed_ || (place - reported_).length() > 0;
    position = reported_ = place, since_report_ = 0;
  }

  // Sets `position` for this cycle, and returns whether it has moved.
  bool advance(double dt) {
    if (since_report_ >= lasts_) velocity = {};
    position = reported_ + velocity * since_report_;
    since_report_ += dt, since_anchor_ += dt;
    return std::exchange(changed_, false) || velocity.dot(velocity) > 0;
  }

  // After a time without cycles, earlier reports say nothing of its motion.
  void restart() { *this = Reported(reported_, habits_); }

  Vec3 position, velocity;

 private:
  static constexpr double kTimeout = 0.25;  // s without a report; it then stands as last reported
  static constexpr double kMissedReports = 4;  // and sooner if the velocity is only an estimate

  void estimate_velocity(const Vec3& place) {
    const Vec3 estimate = (place - anchor_) * (1 / since_anchor_);
    const bool moving = since_report_ < kTimeout && estimate.length() < habits_.top_speed;
    velocity = moving ? estimate : Vec3{};
    lasts_ = std::min(kTimeout, kMissedReports * since_anchor_);
  }

  Habits habits_;
  Vec3 reported_, anchor_;
  double since_report_ = kTimeout, since_anchor_ = kTimeout, lasts_ = kTimeout;
  bool changed_ = false;
};

}  // namespace esns
