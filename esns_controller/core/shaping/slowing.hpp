// Scales the limits that set the pace of a motion, so that it is the same motion in slower time.
// The acceleration and jerk limits stay, as they are the robot's.
#pragma once

#include "rows.hpp"

namespace esns {

class Slowing {
 public:
  // Call it once the rows have their limits.
  void remember(const std::vector<Priority>& priorities) {
    for (const Priority& priority : priorities) {
      const Bounded& rows = priority.bounded;
      given_.push_back({rows.max_velocity, rows.usable_acceleration, rows.speeds});
    }
  }

  void apply(double share, std::vector<Priority>& priorities) const {
    for (std::size_t k = 0; k < given_.size(); ++k) {
      Bounded& rows = priorities[k].bounded;
      for (int i = 0; i < rows.rows; ++i) {
        rows.max_velocity[i] = share * given_[k].velocity[i];
        // A jerk limit may have lowered the acceleration since it was remembered.
        const double usable = std::min(given_[k].acceleration[i], rows.max_acceleration[i]);
        rows.usable_acceleration[i] = square(share) * usable;
      }
      for (std::size_t i = 0; i < rows.speeds.size(); ++i)
        rows.speeds[i].most = share * given_[k].speeds[i].most;
    }
  }

 private:
  struct Given {
    Vector velocity, acceleration;
    std::vector<SpeedLimit> speeds;
  };
  std::vector<Given> given_;
};

}  // namespace esns
