// A way in joint space, and the rows that take the robot along it from one via posture to the next.
#pragma once

#include "constants.hpp"
#include "core/shaping/rows.hpp"
#include "postures.hpp"

namespace esns::detour {

class Route {
 public:
  explicit Route(int joints) : joints_(joints), vias_(std::size_t{kMostVias} * joints) {}

  void clear() { count_ = next_ = 0, nearest_ = kInfinity; }
  // Returns false if it is full.
  bool add(const double* posture) {
    if (count_ == kMostVias) return false;
    std::copy_n(posture, joints_, &vias_[std::size_t(count_++) * joints_]);
    return true;
  }

  // Returns false once the robot is at the end, or is held up.
  bool advance(const Postures& postures, const Vector& q, const Vector& v, double dt) {
    while (next_ + 1 < count_ && postures.distance(q.data(), via()) < kPassed)
      ++next_, nearest_ = kInfinity;
    const double left = postures.distance(q.data(), via());
    if (nearest_ == kInfinity) idle_ = -turning_time(postures, v);
    if (left < nearest_ - kHeadway) nearest_ = left, idle_ = std::min(idle_, 0.0);
    idle_ += dt;
    return left > kAtEnd && idle_ < kPatience;
  }

  void hand_in(const Postures& postures, const Vector& q, double gain, double damping,
               Tracked& rows) const {
    rows.rearranged = std::exchange(rows.rows, int(postures.own.size())) == 0;
    for (int i = 0; i < rows.rows; ++i) {
      const int j = postures.own[i];
      std::fill_n(rows.row(i), joints_, 0.0);
      rows.row(i)[j] = 1, rows.error[i] = via()[j] - q[j];
      rows.gain[i] = gain, rows.damping[i] = damping;
    }
  }

 private:
  const double* via() const { return &vias_[std::size_t(next_) * joints_]; }

  static double turning_time(const Postures& postures, const Vector& v) {
    double stopping = 0;
    for (const int j : postures.own)
      stopping = std::max(stopping, std::abs(v[j]) / postures.limits.usable_acceleration[j]);
    return kTurningTimes * stopping;
  }

  int joints_;
  Vector vias_;
  int count_ = 0, next_ = 0;
  double nearest_ = kInfinity, idle_ = 0;  // of the next via
};

}  // namespace esns::detour
