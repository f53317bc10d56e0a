// The joint space in which a detour is sought: that of the joints which move its task.
#pragma once

#include <cstdint>

#include "core/robot/joint_limits.hpp"

namespace esns::detour {

class Postures {
 public:
  explicit Postures(const JointLimits& limits) : limits(limits), size(int(limits.lower.size())) {
    own.reserve(size);
  }

  double distance(const double* from, const double* to) const {
    double squares = 0;
    for (const int j : own) squares += square(to[j] - from[j]);
    return std::sqrt(squares);
  }

  // In s, at the velocity limits.
  double travel_time(const double* from, const double* to) const {
    double squares = 0;
    for (const int j : own) squares += square((to[j] - from[j]) / limits.velocity[j]);
    return std::sqrt(squares);
  }

  void clamp(Vector& q) const {
    for (int j = 0; j < size; ++j) q[j] = std::clamp(q[j], limits.lower[j], limits.upper[j]);
  }

  void seed(std::uint64_t number) { state_ = number; }

  // Moves the own joints a share of the way to a random posture. That is drawn from one turn around
  // where they are, which is all that an endless joint has, and 3 m either way for a base.
  void scatter(Vector& q, double share = 1) {
    for (const int j : own) {
      const double width = std::min(limits.upper[j] - limits.lower[j], 2 * kPi);
      const double least =
          std::max(std::min(q[j] - width / 2, limits.upper[j] - width), limits.lower[j]);
      q[j] += share * (least + width * random() - q[j]);
    }
  }

  // From 0 to below 1, by a linear congruence: the same numbers with every standard library.
  double random() {
    state_ = state_ * 6364136223846793005U + 1442695040888963407U;
    return double(state_ >> 11U) * 0x1p-53;
  }

  const JointLimits& limits;
  const int size;
  std::vector<int> own;

 private:
  std::uint64_t state_ = 0;
};

}  // namespace esns::detour
