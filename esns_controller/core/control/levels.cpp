#include "levels.hpp"

#include "core/control/pacing.hpp"
#include "core/shaping/rows.hpp"

namespace esns {

ControlLevel::ControlLevel(Kinematics& robot, const JointLimits& limits, const Fields& control)
    : robot_(robot), limits_(limits),
      kind_(Kind(control.integer("level", kVelocityLevel, kTorqueLevel))),
      include_gravity_(control.flag("include_gravity")),
      gain_(control.number("disturbance_gain", kNotNegative)),
      most_share_(control.number("disturbance_limit", {0, 1})),
      estimate_gain_(std::max(gain_, control.number("least_estimate_gain", kPositive))),
      drive_(control, robot.size), sensed_(robot.size), load_(robot.size), rotors_(robot.size),
      inertia_(std::size_t(robot.size) * robot.size) {
  for (Vector* v : {&bias_, &lower_, &upper_, &cancelled_, &uncancelled_, &effort_, &lift_, &borne_,
                    &was_borne_})
    v->resize(robot.size);
}

LevelView ControlLevel::effort_limits() const {
  return {0, nullptr, nullptr, nullptr, robot_.size, inertia_.data(), lower_.data(), upper_.data()};
}

void ControlLevel::reset() {
  load_.reset();
  zero(cancelled_), zero(borne_), zero(was_borne_);
  changeover_.reset();
  if (!cap_.continues(robot_.q)) cap_.forget();
  has_last_ = false;
}

void ControlLevel::take_over(const ControlLevel& old) {
  sensed_ = old.sensed_, load_ = old.load_, rotors_ = old.rotors_, cap_ = old.cap_;
  inertia_ = old.inertia_, cancelled_ = old.cancelled_;
  borne_ = old.borne_, was_borne_ = old.was_borne_;
  has_last_ = old.has_last_ && has_effort();
  changeover_.take_over(old.changeover_);
}

void ControlLevel::change_payload(Kinematics& old, const double* acceleration) {
  changeover_.measure(robot_, old, acceleration, include_gravity_);
  for (int j = 0; j < robot_.size; ++j) {
    const double most = gain_ > 0 && most_share_ > 0 ? most_share_ * limits_.effort[j] : 0;
    const double whole = cancelled_[j] + changeover_.step[j];
    cancelled_[j] = std::clamp(whole, was_borne_[j] - most, was_borne_[j] + most);
    changeover_.defer(j, whole - cancelled_[j]);
    load_.estimate[j] += changeover_.step[j];
  }
  // The last cycle's effort was of the old model.
  has_last_ = false;
}

void ControlLevel::prepare(double dt, bool measured) {
  if (!has_effort()) return;
  const int n = robot_.size;
  measured_ = measured && has_last_;
  if (measured_) {
    observe(dt);
  } else {
    sensed_.velocity = robot_.v;
    rotors_.interrupt();
  }
  changeover_.advance(dt);
  share_load(dt);
  robot_.inertia(inertia_.data());
  robot_.bias(bias_.data());
  for (int j = 0; j < n && drive_.exists(); ++j)
    bias_[j] += drive_.drift(&inertia_[std::size_t(j) * n], robot_.v.data());
  drive_.to_wheels(robot_.q.data(), bias_.data());
  drive_.inertia_to_wheels(robot_.q.data(), inertia_.data(), n);
  for (int j = 0; j < n; ++j) {
    inertia_[std::size_t(j) * (n + 1)] += rotors_.added[j];
    const double held = bias_[j] - cancelled_[j] - changeover_.pending[j];
    lower_[j] = -limits_.effort[j] - held, upper_[j] = limits_.effort[j] - held;
  }
}

void ControlLevel::observe(double dt) {
  sensed_.advance(robot_.v, dt);
  load_.judge(sensed_, inertia_.data(), rotors_.added, limits_);
  rotors_.distrust_jolted(sensed_, load_, inertia_.data());
  load_.observe(sensed_, inertia_.data(), rotors_.added, estimate_gain_, limits_);
  if (learns()) load_.free_joints(sensed_, inertia_.data(), rotors_.weighed, gain_, limits_);
  rotors_.observe(sensed_, inertia_.data(), load_);
}

void ControlLevel::share_load(double dt) {
  constexpr double kRounding = 1e-9;  // Nm
  // The estimate has a lag of its own, which counts towards that of a lower gain.
  const double share =
      gain_ < estimate_gain_ ? std::min(gain_ * dt / (1 - gain_ / estimate_gain_), 1.0) : 1;
  bool cancels_all = true;
  for (int j = 0; j < robot_.size; ++j) {
    const double most = most_share_ > 0 ? most_share_ * limits_.effort[j] : 0;
    // What a spring bears is cancelled whole: the spring's own effort takes its place.
    const double borne = std::exchange(borne_[j], 0), rest = cancelled_[j] - was_borne_[j];
    const double load = measured_ ? load_.estimate[j] : borne + rest;
    cancelled_[j] = borne + std::clamp(rest + share * (load - borne - rest), -most, most);
    was_borne_[j] = borne;
    uncancelled_[j] = measured_ ? load - cancelled_[j] - changeover_.pending[j] : 0;
    cancels_all = cancels_all && std::abs(uncancelled_[j]) < kRounding;
  }
  if (cancels_all) zero(uncancelled_);
  if (cancels_all && learns()) load_.catch_joints(sensed_, gain_);
  const auto acts = [&](const Vector& own) { return any(own.data(), robot_.size); };
  gives_way_ = measured_ && (!cancels_all || acts(load_.escaping) || acts(load_.catching));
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

void ControlLevel::effort(const double* acceleration, double dt, double* result) {
  const int n = robot_.size;
  for (int j = 0; j < n; ++j)
    effort_[j] = dot(&inertia_[std::size_t(j) * n], acceleration, n) - cancelled_[j] -
                 uncancelled_[j] - changeover_.pending[j];
  load_.expect(acceleration);
  if (learns()) rotors_.probe(sensed_, inertia_.data(), load_, limits_, effort_.data());
  if (!include_gravity_) robot_.own_lift(lift_.data());
  for (int j = 0; j < n; ++j) {
    // The solver keeps within these limits; braking, which bypasses it, relies on this clamp.
    const double whole = std::clamp(effort_[j] + bias_[j], -limits_.effort[j], limits_.effort[j]);
    result[j] = whole - lift_[j];
  }
  cap_rate(dt > Pacing::kShortestStep ? dt : 0, result);  // a stop's first cycle is never sent
  for (int j = 0; j < n; ++j) effort_[j] = result[j] + lift_[j] - bias_[j];
  load_.send(effort_.data());
  has_last_ = true;
}

// Gravity alone: the estimate may be of a push that is about to end.
void ControlLevel::holding_effort(double* result) {
  robot_.gravity(result);
  if (!include_gravity_) robot_.own_lift(lift_.data());
  for (int j = 0; j < robot_.size; ++j)
    result[j] = std::clamp(result[j] - (include_gravity_ ? 0 : lift_[j]), -limits_.effort[j],
                           limits_.effort[j]);
}

}  // namespace esns
