#include "brake.hpp"

namespace esns {
namespace {
constexpr double kHoldingGain = 20;  // 1/s, critically damped; for effort commands
constexpr double kMostHoldingGainPerRate = 0.1;
}  // namespace

Brake::Brake(const JointLimits& limits)
    : velocity(limits.lower.size()), acceleration(velocity), limits_(limits),
      size_(int(velocity.size())), position_(velocity), most_(limits.acceleration) {}

void Brake::begin(const JointState& state, const double* deceleration) {
  position_ = state.position, velocity = state.velocity;
  std::copy_n(deceleration ? deceleration : limits_.acceleration.data(), size_, most_.data());
}

void Brake::take_over(const Brake& old) {
  position_ = old.position_, velocity = old.velocity, most_ = old.most_;
}

void Brake::step(const JointState& state, double dt, bool feedback) {
  double stopping_time = 0;
  for (int j = 0; j < size_; ++j)
    stopping_time = std::max(stopping_time, std::abs(velocity[j]) / most_[j]);
  const double gain = std::min(kHoldingGain, kMostHoldingGainPerRate / dt);
  for (int j = 0; j < size_; ++j) {
    const double planned = slowed(j, stopping_time, dt);
    acceleration[j] = (planned - velocity[j]) / dt;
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
  if (std::abs(velocity[joint] + change) < kRounding) change = -velocity[joint];
  velocity[joint] += change, acceleration[joint] += change / dt, position_[joint] += change * dt;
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
