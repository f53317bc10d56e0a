#include "levels.hpp"

#include "core/shaping/rows.hpp"

namespace esns {

ControlLevel::ControlLevel(Kinematics& robot, const JointLimits& limits, const Fields& control)
    : robot_(robot), limits_(limits),
      kind_(Kind(control.integer("level", kVelocityLevel, kTorqueLevel))),
      include_gravity_(control.flag("include_gravity")),
      gain_(control.number("disturbance_gain", kNotNegative)),
      most_share_(control.number("disturbance_limit", {0, 1})), drive_(control, robot.size),
      inertia_(std::size_t(robot.size) * robot.size) {
  for (Vector* v : {&disturbance, &bias_, &lower_, &upper_, &last_velocity_, &intended_, &scratch_})
    v->resize(robot.size);
}

LevelView ControlLevel::effort_limits() const {
  return {0, nullptr, nullptr, nullptr, robot_.size, inertia_.data(), lower_.data(), upper_.data()};
}

void ControlLevel::reset() {
  zero(disturbance);
  changeover_.reset();
  has_last_ = false;
}

void ControlLevel::change_payload(Kinematics& old, const double* acceleration) {
  changeover_.measure(robot_, old, acceleration, include_gravity_);
  for (int j = 0; j < robot_.size; ++j) {
    const double most = gain_ > 0 && most_share_ > 0 ? most_share_ * limits_.effort[j] : 0;
    const double whole = disturbance[j] + changeover_.step[j];
    disturbance[j] = std::clamp(whole, -most, most);
    changeover_.defer(j, whole - disturbance[j]);
  }
}

void ControlLevel::prepare(double dt, bool measured) {
  if (!has_effort()) return;
  if (measured && has_last_) observe(dt);
  robot_.inertia(inertia_.data());
  robot_.bias(bias_.data());
  changeover_.advance(dt);
  for (int j = 0; j < robot_.size && drive_.exists(); ++j)
    bias_[j] += drive_.drift(&inertia_[std::size_t(j) * robot_.size], robot_.v.data());
  drive_.to_wheels(robot_.q.data(), bias_.data());
  drive_.inertia_to_wheels(robot_.q.data(), inertia_.data(), robot_.size);
  for (int j = 0; j < robot_.size; ++j) {
    bias_[j] -= disturbance[j] + changeover_.pending[j];
    lower_[j] = -limits_.effort[j] - bias_[j], upper_[j] = limits_.effort[j] - bias_[j];
  }
}

// Low-passes the difference between the momentum gained and the momentum intended.
void ControlLevel::observe(double dt) {
  const int n = robot_.size;
  for (int j = 0; j < n; ++j) scratch_[j] = robot_.v[j] - last_velocity_[j];
  for (int j = 0; j < n; ++j) {
    const double surprise =
        dot(&inertia_[std::size_t(j) * n], scratch_.data(), n) - intended_[j] * dt;
    const double most = most_share_ > 0 ? most_share_ * limits_.effort[j] : 0;
    disturbance[j] = std::clamp(disturbance[j] + surprise * stable_gain(gain_, dt), -most, most);
  }
}

const double* ControlLevel::inertia() {
  if (has_effort()) return inertia_.data();
  robot_.inertia(inertia_.data());
  drive_.inertia_to_wheels(robot_.q.data(), inertia_.data(), robot_.size);
  return inertia_.data();
}

void ControlLevel::next_velocity(const double* last, const double* u, double dt,
                                 double* velocity) const {
  for (int j = 0; j < robot_.size; ++j) velocity[j] = second_order() ? last[j] + u[j] * dt : u[j];
}

void ControlLevel::effort(const double* acceleration, double* result) {
  const int n = robot_.size;
  if (!include_gravity_) robot_.own_lift(scratch_.data());
  for (int j = 0; j < n; ++j) {
    // The solver keeps within these limits; braking, which bypasses it, relies on this clamp.
    intended_[j] = std::min(
        std::max(dot(&inertia_[std::size_t(j) * n], acceleration, n), lower_[j]), upper_[j]);
    result[j] = intended_[j] + bias_[j] - (include_gravity_ ? 0 : scratch_[j]);
  }
  last_velocity_ = robot_.v, has_last_ = true;
}

// Gravity alone: the estimate may be of a push that is about to end.
void ControlLevel::holding_effort(double* result) {
  robot_.gravity(result);
  if (!include_gravity_) robot_.own_lift(scratch_.data());
  for (int j = 0; j < robot_.size; ++j)
    result[j] = std::clamp(result[j] - (include_gravity_ ? 0 : scratch_[j]), -limits_.effort[j],
                           limits_.effort[j]);
}

}  // namespace esns
