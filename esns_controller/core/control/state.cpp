#include "state.hpp"

namespace esns {
namespace {

// s. How long a velocity command's missed motion counts towards the following error.
constexpr double kFollowingMemory = 1;

bool known(const double* v, int j) { return v && std::abs(v[j]) < kHuge; }

bool all_are(const std::vector<int>& interfaces, Interface wanted) {
  return std::all_of(interfaces.begin(), interfaces.end(), [&](int own) { return own == wanted; });
}

}  // namespace

JointState::JointState(int size, const Fields& control)
    : interfaces(control.indices("interfaces", kEffortInterface + 1, size, size)),
      closed_loop(all_are(interfaces, kEffortInterface)),
      all_integrated(all_are(interfaces, kPositionInterface)), drive(control, size), position(size),
      velocity(size), acceleration(size), measured(size), measured_velocity(size), size_(size),
      endless_(control.indices("endless", size, 0, size)), expected_(size), unwrapped_(size),
      rates_(size) {
  if (!closed_loop && std::count(interfaces.begin(), interfaces.end(), kEffortInterface) > 0)
    control.refuse("interfaces", "mix effort with others");
}

void JointState::reset(const double* q, const double* v) {
  for (int j = 0; j < size_; ++j) {
    position[j] = measured[j] = expected_[j] = q[j];
    velocity[j] = measured_velocity[j] = known(v, j) ? v[j] : 0;
  }
  drive.to_wheels(q, velocity.data());
  zero(acceleration);
}

void JointState::take_over(const JointState& old) {
  position = old.position, velocity = old.velocity, acceleration = old.acceleration;
  measured = old.measured, measured_velocity = old.measured_velocity, expected_ = old.expected_;
}

void JointState::observe(const double* q, const double* v, double elapsed) {
  std::copy_n(q, size_, unwrapped_.data());
  for (const int j : endless_)  // feedback may or may not wrap
    unwrapped_[j] -= 2 * kPi * std::nearbyint((q[j] - position[j]) / (2 * kPi));
  const Vector& commanded = rates(-elapsed);
  for (int j = 0; j < size_; ++j) {
    const double now = unwrapped_[j];
    measured_velocity[j] = known(v, j) ? v[j] : (now - measured[j]) / elapsed;
    if (interfaces[j] == kPositionInterface) {
      expected_[j] = position[j];
    } else if (closed_loop) {
      velocity[j] = measured_velocity[j];
      position[j] = expected_[j] = now;  // an effort says nothing of where it should be
    } else {
      expected_[j] += commanded[j] * elapsed;
      expected_[j] += (now - expected_[j]) * std::min(1.0, elapsed / kFollowingMemory);
      position[j] = now;
    }
    measured[j] = now;
  }
}

void JointState::stalled() {
  for (int j = 0; j < size_; ++j)
    if (interfaces[j] == kPositionInterface) velocity[j] = acceleration[j] = 0;
}

JointState::Lag JointState::lag() const {
  Lag most{0, 0};
  for (int j = 0; j < size_; ++j)
    if (const double own = std::abs(measured[j] - expected_[j]); own > most.distance)
      most = {j, own};
  return most;
}

void JointState::advance(const double* next_velocity, double dt) {
  const double rate = 1 / dt;
  for (int j = 0; j < size_; ++j) {
    acceleration[j] = (next_velocity[j] - velocity[j]) * rate;
    velocity[j] = next_velocity[j];
  }
  drive.keep_from_sliding(velocity.data()), drive.keep_from_sliding(acceleration.data());
  const Vector& mean = rates(dt);
  for (int j = 0; j < size_; ++j) position[j] += mean[j] * dt;
}

const Vector& JointState::rates(double time) {
  if (!drive.exists()) return velocity;
  rates_ = velocity;
  drive.to_joints(position.data(), time, rates_.data());
  return rates_;
}

}  // namespace esns
