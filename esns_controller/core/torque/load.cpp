#include "load.hpp"

#include "core/shaping/rows.hpp"

namespace esns::torque {

Load::Load(int size)
    : estimate(size), escaping(size), catching(size), size_(size), throws_(size),
      efforts_(std::size_t(size) * kMostDelay), momentum_(size), unexpected_(size), thrown_(size),
      expected_(size), asked_(size), lack_(size), recent_(size), freeing_(size), last_step_(size),
      surplus_(size) {}

void Load::reset() {
  for (Vector* v : {&estimate, &escaping, &catching, &thrown_, &unexpected_, &asked_, &lack_,
                    &recent_, &freeing_, &surplus_})
    zero(*v);
  zero(efforts_);
}

void Load::send(const double* effort) {
  newest_ = (newest_ + 1) % kMostDelay;
  std::copy_n(effort, size_, &efforts_[std::size_t(newest_) * size_]);
}

// By the bare links, as the rotors may be overrated.
void Load::judge(const Sensed& joints, const double* inertia, const Vector& rotors,
                 const JointLimits& limits) {
  credence_ = 1;
  for (int j = 0; j < size_; ++j) {
    momentum_[j] = dot(&inertia[std::size_t(j) * size_], joints.change.data(), size_) -
                   rotors[j] * joints.change[j];
    const double surprise = std::abs(momentum_[j] - (last_effort()[j] + estimate[j]) * joints.dt);
    const double most = kMostSurprise * limits.effort[j] * joints.dt +
                        kBlowInNoise * inertia[std::size_t(j) * (size_ + 1)] * joints.noise[j];
    if (credence_ * surprise > most) credence_ = most / surprise;
  }
}

void Load::observe(const Sensed& joints, const double* inertia, const Vector& rotors, double gain,
                   const JointLimits& limits) {
  const double dt = joints.dt, own_gain = stable_gain(gain, dt);
  calming_ = std::max(calming_ - 1, 0);
  const bool struck = calming_ == 0 && is_struck(joints, own_gain, limits);
  for (int j = 0; j < size_; ++j) {
    const double* row = &inertia[std::size_t(j) * size_];
    const double momentum = momentum_[j] + rotors[j] * joints.change[j];
    const double surprise = momentum - (last_effort()[j] + estimate[j]) * dt;
    estimate[j] += credence_ * own_gain * surprise;
    if (struck) learn_blow(joints, j, momentum_[j] / dt, row);
    // A motor that carries its limit one way can resist twice that the other way.
    estimate[j] = std::clamp(estimate[j], -2 * limits.effort[j], 2 * limits.effort[j]);
    const double escape_gain = kEscapeGain * own_gain;
    unexpected_[j] +=
        credence_ * escape_gain * (joints.change[j] - (expected_[j] + unexpected_[j]) * dt);
    const double doubt = kLeastEscape + kBeyondNoise * escape_gain * joints.noise[j];
    escaping[j] = unexpected_[j] - std::clamp(unexpected_[j], -doubt, doubt);
    catching[j] = 0;
    watch_ringing(j);
    if (calming_ > 0) escaping[j] = thrown_[j] = 0;
  }
}

void Load::watch_ringing(int j) {
  Throws& throws = throws_[j];
  if (++throws.age > kLongestThrow) throws = {};
  const double now = escaping[j];
  if (std::abs(now) <= kThrow) return;
  if (now * throws.peak <= 0) throws = {now, throws.peak, throws.last, 0};
  if (std::abs(now) > std::abs(throws.peak)) throws.peak = now;
  if (std::abs(throws.before) > kBlow && throws.peak / throws.before > kRinging)
    calming_ = kCalming;
}

// Whether a joint is being thrown past its speed limit faster than the estimate can follow.
bool Load::is_struck(const Sensed& joints, double gain, const JointLimits& limits) const {
  for (int j = 0; j < size_; ++j) {
    const double acceleration = joints.change[j] / joints.dt;
    if (jolted(joints, j) &&
        std::copysign(1.0, acceleration) * (joints.velocity[j] + acceleration / gain) >
            kThreat * limits.velocity[j])
      return true;
  }
  return false;
}

// Which of the last commands has just acted is not known. So the estimate leaps only as far as all
// of them agree, and no delay makes it overshoot. `effort` is what the bare links took.
void Load::learn_blow(const Sensed& joints, int joint, double effort, const double* inertia) {
  const double sign = std::copysign(1.0, effort);
  double sent = -kInfinity, doubt = 0;
  for (int age = 0; age < kMostDelay; ++age)
    sent = std::max(sent, sign * efforts_[std::size_t(age) * size_ + joint]);
  for (int k = 0; k < size_; ++k) doubt += square(inertia[k] * joints.noise[k]);
  const double beyond =
      sign * (effort - estimate[joint]) - sent - kBeyondNoise * std::sqrt(2 * doubt) / joints.dt;
  if (beyond > 0) estimate[joint] += sign * kBlowShare * beyond;
}

// Braking within its acceleration limit, a light joint that was thrown would turn a long way.
void Load::catch_joints(const Sensed& joints, double gain) {
  const double dt = joints.dt, own_gain = kCatchingGain * stable_gain(gain, dt);
  for (int j = 0; j < size_; ++j) {
    if (thrown_[j] == 0 && std::abs(escaping[j]) <= kThrow) continue;
    const double sign = std::copysign(1.0, joints.velocity[j]);
    // It fades towards rest, where its sign changes.
    const double throwing = std::clamp(sign * escaping[j] - kThrow, 0.0,
                                       kFadingGain * own_gain * std::abs(joints.velocity[j]));
    const double gained = credence_ * sign * (joints.change[j] - expected_[j] * dt);
    const double speed = std::clamp(sign * thrown_[j] + (throwing > 0 ? gained - throwing * dt : 0),
                                    0.0, std::abs(joints.velocity[j]));
    catching[j] = -sign * (throwing + own_gain * speed);
    escaping[j] -= sign * throwing;
    thrown_[j] = speed * own_gain > kLeastEscape ? sign * speed * (1 - own_gain * dt) : 0;
  }
}

// Friction of a newton metre is nothing to a gearbox, but the gains above would need seconds to
// build that up on a light wrist. A joint that stands still cannot be made unstable, though.
void Load::free_joints(const Sensed& joints, const double* inertia,
                       const std::vector<char>& weighed, double gain, const JointLimits& limits) {
  const double dt = joints.dt, pace = std::min(gain * dt, kMostFreeingPace);
  for (int j = 0; j < size_; ++j) {
    const double noise = kBeyondNoise * joints.noise[j];
    if (surplus_[j] > 0 && credence_ == 1) take_back(joints, j, limits.acceleration[j]);
    const double asked = expected_[j] * dt, kept = 1 - dt / kLackMemory;
    asked_[j] = kept * asked_[j] + asked, lack_[j] = kept * lack_[j] + asked - joints.change[j];
    recent_[j] = (1 - 1 / kRecent) * recent_[j] + asked - joints.change[j];
    if (std::abs(joints.velocity[j]) > kSliding + noise || !joints.knows_noise())
      asked_[j] = lack_[j] = 0;
    // One that is pushed the other way is not stuck, and nor is one that only answers late.
    const double sign = std::copysign(1.0, lack_[j]);
    const double lack = std::min(sign * lack_[j], sign * asked_[j]) - kLack - noise -
                        kLackInCycles * std::abs(asked);
    if (lack <= 0) freeing_[j] = 0;
    if (lack <= 0 || sign * recent_[j] < -joints.noise[j]) continue;
    const double own = inertia[std::size_t(j) * (size_ + 1)];
    double most = kMostFreeing * limits.effort[j];
    if (weighed[j] || most == kInfinity) most = std::min(most, kMostFreeingStep * own);
    const double step = pace * std::min(own * lack * pace / dt + freeing_[j] / kGrowthTime, most);
    freeing_[j] += step;
    estimate[j] -= last_step_[j] = sign * step;
    surplus_[j] = std::min(freeing_[j], kSurplusSteps * step);
  }
}

// A light joint has shot off by the time that it is seen to be free.
void Load::take_back(const Sensed& joints, int j, double most_acceleration) {
  const double sign = std::copysign(1.0, last_step_[j]);
  const double excess = sign * joints.change[j] - kBlowInNoise * joints.noise[j];
  const double step = std::min(std::abs(last_step_[j]) / kTakingBack, surplus_[j]);
  if (excess > most_acceleration * joints.dt) estimate[j] += sign * step;
  surplus_[j] -= step;
}

}  // namespace esns::torque
