#include "brake.hpp"

#include "core/shaping/constants.hpp"

namespace esns {
namespace {
constexpr double kHoldingGain = 20;  // 1/s, critically damped; for effort commands
constexpr double kMostHoldingGainPerRate = 0.1;
// Of the speed that the jerk limit can end within a step. Easing off would never quite reach zero.
constexpr double kLastStep = 1e-3;
}  // namespace

Brake::Brake(const JointLimits& limits, const Vector& jerk)
    : velocity(limits.lower.size()), acceleration(velocity), limits_(limits), jerk_(jerk),
      size_(int(velocity.size())), position_(velocity), most_(limits.acceleration),
      planned_(velocity), change_(velocity) {}

void Brake::begin(const JointState& state, const double* deceleration) {
  position_ = state.position, velocity = state.velocity, planned_ = state.acceleration;
  std::copy_n(deceleration ? deceleration : limits_.acceleration.data(), size_, most_.data());
  emergency_ =
      !std::equal(most_.begin(), most_.end(), limits_.acceleration.begin(), std::less_equal<>());
}

void Brake::take_over(const Brake& old) {
  position_ = old.position_, velocity = old.velocity, most_ = old.most_;
  planned_ = old.planned_, emergency_ = old.emergency_;
}

void Brake::step(const JointState& state, double dt, bool feedback) {
  if (eases()) return step_eased(state, dt, feedback);
  double stopping_time = 0;
  for (int j = 0; j < size_; ++j)
    stopping_time = std::max(stopping_time, std::abs(velocity[j]) / most_[j]);
  const double gain = std::min(kHoldingGain, kMostHoldingGainPerRate / dt);
  for (int j = 0; j < size_; ++j) {
    const double planned = slowed(j, stopping_time, dt);
    acceleration[j] = planned_[j] = (planned - velocity[j]) / dt;
    if (feedback) {
      const double steering = 2 * gain * (velocity[j] - state.velocity[j]) +
                              square(gain) * (position_[j] - state.position[j]);
      acceleration[j] = std::clamp(acceleration[j] + steering, -most_[j], most_[j]);
    }
    position_[j] += planned * dt, velocity[j] = planned;
  }
}

void Brake::amend(int joint, double change, double dt) {
  constexpr double kRounding = 1e-9;  // rad/s
  // Rounding a moving joint down adds jerk. Leaving one at rest adds none, and lets the stop end.
  const bool adds_jerk = eases() && velocity[joint] != 0;
  const double rounding = kRounding * (adds_jerk ? std::min(jerk_[joint] * dt * dt, 1.0) : 1);
  if (std::abs(velocity[joint] + change) < rounding) change = -velocity[joint];
  planned_[joint] += change / dt;
  velocity[joint] += change, acceleration[joint] += change / dt, position_[joint] += change * dt;
}

// The same under a jerk limit. All joints aim at decelerations in proportion to their speeds, and
// get there together. One that would turn round or pass a limit meanwhile goes its own way.
void Brake::step_eased(const JointState& state, double dt, bool feedback) {
  if (!feedback) planned_ = state.acceleration;
  double gain = 1 / dt, share = 1;
  bool ends = true;
  for (int j = 0; j < size_; ++j) {
    const double speed = std::abs(velocity[j]), step = jerk_[j] * dt;
    const double most = std::min(easing_acceleration(speed, dt, jerk_[j]), most_[j]);
    if (most < gain * speed) gain = most / speed;
    ends = ends && speed <= std::min(kLastStep * step, most_[j]) * dt &&
           std::abs(velocity[j] / dt + planned_[j]) <= step;
  }
  for (int j = 0; j < size_; ++j) {
    change_[j] = -gain * velocity[j] - planned_[j];
    if (jerk_[j] * dt < share * std::abs(change_[j])) share = jerk_[j] * dt / std::abs(change_[j]);
  }
  for (int j = 0; j < size_; ++j) {
    const JerkLimitedJoint joint = planned(j);
    const double together = planned_[j] + share * change_[j],
                 to_rest = easing_acceleration(-velocity[j], dt, jerk_[j]);
    const double wanted =
        velocity[j] > 0 ? std::max(together, to_rest) : std::min(together, to_rest);
    planned_[j] = ends ? -velocity[j] / dt : joint.nearest_safe(wanted, dt);
    acceleration[j] = feedback ? steered(state, j, dt) : planned_[j];
    velocity[j] = ends ? 0 : velocity[j] + planned_[j] * dt;
    position_[j] += velocity[j] * dt;
  }
}

JerkLimitedJoint Brake::planned(int joint) const {
  return {position_[joint] - limits_.lower[joint],
          limits_.upper[joint] - position_[joint],
          velocity[joint],
          planned_[joint],
          limits_.velocity[joint],
          most_[joint],
          most_[joint],
          jerk_[joint]};
}

// A linear law would swing ever wider once it asks for more jerk than there is.
double Brake::steered(const JointState& state, int joint, double dt) const {
  const double gain = std::min(kHoldingGain, kMostHoldingGainPerRate / dt);
  const double error = position_[joint] - state.position[joint], sign = std::copysign(1.0, error);
  const double jerk = kEasingShare * jerk_[joint], step = jerk_[joint] * dt;
  const Approach back =
      eased_approach(std::abs(error), gain / 2, kBrakingShare * most_[joint], jerk);
  const double closing = sign * (state.velocity[joint] - velocity[joint]);
  const double wanted = planned_[joint] + sign * back.acceleration(closing, 1 / (2 * gain), jerk);
  return std::clamp(std::clamp(wanted, -most_[joint], most_[joint]),
                    state.acceleration[joint] - step, state.acceleration[joint] + step);
}

double Brake::slowed(int joint, double stopping_time, double dt) const {
  if (stopping_time <= dt) return 0;
  const double speed = std::abs(velocity[joint]);
  const double room = velocity[joint] > 0 ? limits_.upper[joint] - position_[joint]
                                          : position_[joint] - limits_.lower[joint];
  const double deceleration =
      speed * stopping_time / 2 <= room ? speed / stopping_time : most_[joint];
  return std::copysign(std::max(speed - deceleration * dt, 0.0), velocity[joint]);
}

}  // namespace esns
