#include "jerk_limit.hpp"

#include <utility>

#include "core/shaping/bounds.hpp"
#include "core/shaping/jerk.hpp"

namespace esns {
namespace {

constexpr int kHalvings = 12;  // of the factor's logarithm, which finds it within 1 %
// m or rad. A row that slides along its wall is never quite at rest.
constexpr double kWallTolerance = 1e-5;

// Whether a row keeps a limit with the limits `tried`, or fares no worse than with `before`.
template <class Reach, class Limits>
bool no_worse(Reach reach, double room, const Limits& tried, const Limits& before) {
  return reach(tried) <= room || reach(tried) <= reach(before);
}

}  // namespace

JerkLimit::JerkLimit(const JointLimits& limits, const Fields& control, Bounded joints)
    : limits_(limits), curved_(control.flag("curved")), tried_(std::move(joints)) {
  if (!limits.has_jerk()) return;
  for (const double jerk : limits.jerk) own_.push_back(std::min(jerk, kAnyJerk));
  in_force = own_;
}

void JerkLimit::reset() { in_force = own_, applied_ = false; }

void JerkLimit::take_over(const JerkLimit& old) {
  for (std::size_t j = 0; j < own_.size(); ++j)
    in_force[j] = old.in_force.empty() ? kAnyJerk : std::max(own_[j], old.in_force[j]);
  applied_ = false;
}

void JerkLimit::update(const JointState& state, std::vector<Priority>& priorities) {
  if (own_.empty()) return;
  Bounded& joints = priorities.front().bounded;
  joints.last_acceleration = state.acceleration;
  if (!std::exchange(applied_, true)) allow(kInfinity, joints);
  if (in_force == own_) return;
  const auto will_do = [&](double factor) {
    allow(factor, tried_);
    return suffices(state, priorities);
  };
  double least = 1, most = 1;
  if (!will_do(1))
    for (std::size_t j = 0; j < own_.size(); ++j) most = std::max(most, in_force[j] / own_[j]);
  for (int halving = 0; halving < kHalvings && least < most; ++halving) {
    const double middle = std::sqrt(least * most);
    (will_do(middle) ? most : least) = middle;
  }
  allow(most, joints);
  in_force = joints.max_jerk;
}

// Gives the joints `factor` times the stack's limit, but no more than is in force.
void JerkLimit::allow(double factor, Bounded& joints) const {
  for (std::size_t j = 0; j < own_.size(); ++j) {
    const double jerk = joints.max_jerk[j] = std::min(factor * own_[j], in_force[j]);
    const double most = curved_ ? kCurvedAcceleration * std::cbrt(square(jerk)) : kInfinity;
    joints.max_acceleration[j] = std::min(limits_.acceleration[j], most);
    joints.usable_acceleration[j] = std::min(limits_.usable_acceleration[j], most);
  }
}

bool JerkLimit::suffices(const JointState& state, const std::vector<Priority>& priorities) const {
  const Bounded& joints = priorities.front().bounded;
  const bool has_limits = std::any_of(priorities.begin() + 1, priorities.end(),
                                      [](const Priority& own) { return own.bounded.rows > 0; });
  for (int j = 0; j < joints.rows; ++j) {
    const double push = std::min(std::abs(state.acceleration[j]), joints.max_acceleration[j]);
    if (!joint_stops(state, j) || (has_limits && push > tried_.max_acceleration[j])) return false;
  }
  for (std::size_t k = 1; k < priorities.size(); ++k) {
    const Bounded& rows = priorities[k].bounded;
    for (int i = 0; i < rows.rows; ++i)
      if (!rows.idle(i) && !row_stops(state, rows, i, joints)) return false;
    for (const SpeedLimit& limit : rows.speeds)
      if (!keeps_speed(state, rows, limit, joints)) return false;
  }
  return true;
}

bool JerkLimit::row_stops(const JointState& state, const Bounded& rows, int i,
                          const Bounded& joints) const {
  if (braking(rows, i, joints) == 0) return true;
  for (const double sign : {1.0, -1.0}) {
    const double speed = sign * rows.rate(i, state.velocity.data()),
                 push = sign * (rows.rate(i, state.acceleration.data()) + rows.drift[i]);
    const double gap = sign > 0 ? rows.most[i] - rows.value[i] : rows.value[i] - rows.least[i];
    const auto distance = [&](const Bounded& with) {
      return stopping_distance(speed - sign * rows.shift_velocity[i], push, braking(rows, i, with),
                               easing(rows, i, with));
    };
    const auto top = [&](const Bounded& with) {
      return coasting_speed(speed, std::max(push, 0.0), easing(rows, i, with));
    };
    if (!no_worse(distance, std::max(gap, 0.0) + kWallTolerance, tried_, joints) ||
        !no_worse(top, rows.max_velocity[i], tried_, joints))
      return false;
  }
  return true;
}

bool JerkLimit::keeps_speed(const JointState& state, const Bounded& rows, const SpeedLimit& limit,
                            const Bounded& joints) const {
  const auto top = [&](const Bounded& with) {
    double squares = 0;
    for (int i = limit.first_row; i < limit.first_row + 3; ++i)
      squares += square(coasting_speed(rows.rate(i, state.velocity.data()) - rows.shift_velocity[i],
                                       rows.rate(i, state.acceleration.data()) + rows.drift[i],
                                       easing(rows, i, with)));
    return std::sqrt(squares);
  };
  return no_worse(top, limit.most, tried_, joints);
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
    if (!no_worse(distance, room, tried_.max_jerk[joint], in_force[joint]) ||
        !no_worse(top, limits_.velocity[joint], tried_.max_jerk[joint], in_force[joint]))
      return false;
  }
  return true;
}

}  // namespace esns
