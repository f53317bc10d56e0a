#include "jerk_limit.hpp"

#include "core/shaping/bounds.hpp"
#include "core/shaping/jerk.hpp"

namespace esns {
namespace {

constexpr int kHalvings = 12;  // of the factor's logarithm, which finds it within 1 %
// m or rad. A row that slides along its wall is never quite at rest.
constexpr double kWallTolerance = 1e-5;

// Whether a row keeps a limit with the jerk `tried`, or fares no worse than with `before`.
template <class Reach>
bool no_worse(Reach reach, double room, double tried, double before) {
  return reach(tried) <= room || reach(tried) <= reach(before);
}

}  // namespace

JerkLimit::JerkLimit(const JointLimits& limits) : limits_(limits) {
  if (!limits.has_jerk()) return;
  for (const double jerk : limits.jerk) own_.push_back(std::min(jerk, kAnyJerk));
  in_force = tried_ = own_;
}

void JerkLimit::reset() { in_force = own_; }

void JerkLimit::take_over(const JerkLimit& old) {
  for (std::size_t j = 0; j < own_.size(); ++j)
    in_force[j] = old.in_force.empty() ? kAnyJerk : std::max(own_[j], old.in_force[j]);
}

void JerkLimit::update(const JointState& state, std::vector<Priority>& priorities) {
  if (own_.empty()) return;
  if (in_force != own_) {
    double least = 1, most = 1;
    for (std::size_t j = 0; j < own_.size(); ++j) most = std::max(most, in_force[j] / own_[j]);
    allow(1, tried_);
    if (suffices(state, priorities)) most = 1;
    for (int halving = 0; halving < kHalvings && least < most; ++halving) {
      const double middle = std::sqrt(least * most);
      allow(middle, tried_);
      (suffices(state, priorities) ? most : least) = middle;
    }
    allow(most, in_force);
  }
  Bounded& joints = priorities.front().bounded;
  joints.max_jerk = in_force, joints.last_acceleration = state.acceleration;
}

void JerkLimit::allow(double factor, Vector& jerk) const {
  for (std::size_t j = 0; j < own_.size(); ++j) jerk[j] = std::min(factor * own_[j], in_force[j]);
}

bool JerkLimit::suffices(const JointState& state, const std::vector<Priority>& priorities) const {
  for (int j = 0; j < int(own_.size()); ++j)
    if (!joint_stops(state, j)) return false;
  const Bounded& joints = priorities.front().bounded;
  for (std::size_t k = 1; k < priorities.size(); ++k) {
    const Bounded& rows = priorities[k].bounded;
    for (int i = 0; i < rows.rows; ++i) {
      if (rows.idle(i) || (rows.least[i] == -kInfinity && rows.most[i] == kInfinity)) continue;
      const double speed = rows.rate(i, state.velocity.data()) - rows.shift_velocity[i];
      const double acceleration = rows.rate(i, state.acceleration.data()) + rows.drift[i];
      const double deceleration = braking(rows, i, joints), tried = easing(rows, i, joints, tried_),
                   before = easing(rows, i, joints, in_force);
      if (deceleration == 0) continue;
      for (const double sign : {1.0, -1.0}) {
        const double gap = sign > 0 ? rows.most[i] - rows.value[i] : rows.value[i] - rows.least[i];
        const auto reach = [&](double jerk) {
          return stopping_distance(sign * speed, sign * acceleration, deceleration, jerk);
        };
        if (!no_worse(reach, std::max(gap, 0.0) + kWallTolerance, tried, before)) return false;
      }
    }
  }
  return true;
}

bool JerkLimit::joint_stops(const JointState& state, int joint) const {
  for (const double sign : {1.0, -1.0}) {
    const double speed = sign * state.velocity[joint], push = sign * state.acceleration[joint];
    const double room = sign > 0 ? limits_.upper[joint] - state.position[joint]
                                 : state.position[joint] - limits_.lower[joint];
    const auto distance = [&](double jerk) {
      return stopping_distance(speed, push, limits_.usable_acceleration[joint], jerk);
    };
    const auto top = [&](double jerk) { return coasting_speed(speed, std::max(push, 0.0), jerk); };
    if (!no_worse(distance, room, tried_[joint], in_force[joint]) ||
        !no_worse(top, limits_.velocity[joint], tried_[joint], in_force[joint]))
      return false;
  }
  return true;
}

}  // namespace esns
