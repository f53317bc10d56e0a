#include "rotors.hpp"

#include <utility>

#include "core/geometry.hpp"

namespace esns::torque {
namespace {

constexpr int kDelays = kMostDelay - 1;

// The amplitude, times the length in cycles, of a probe that stands out from a joint's noise.
double audible(const Sensed& joints, int j) {
  return 2 * kPi * kProbeInNoise * joints.noise[j] / joints.dt;
}

}  // namespace

Rotors::Rotors(int size)
    : added(size), weighed(size), size_(size), joints_(size), answers_(std::size_t(size) * kDelays),
      column_(size), factor_(size) {}

void Rotors::distrust_jolted(const Sensed& joints, const Load& load, double* inertia) {
  for (int j = 0; j < size_; ++j) {
    if (added[j] == 0 || !load.jolted(joints, j)) continue;
    inertia[std::size_t(j) * (size_ + 1)] -= std::exchange(added[j], 0);
    joints_[j].known_up_to = 0, joints_[j].agreed = false, weighed[j] = 0;
  }
}

void Rotors::observe(const Sensed& joints, const double* inertia, Load& load) {
  for (int j = 0; j < size_; ++j) {
    joints_[j].load += (load.estimate[j] - joints_[j].load) * (1.0 / kSuspicionMemory);
    watch(joints, j, load.expected()[j]);
  }
  if (length_ == 0) return;
  listen(joints, load.last_effort());
  if (++cycle_ < length_ + kDelays - 1) return;
  for (int j = 0; j < size_; ++j)
    if (joints_[j].probe != 0 && joints_[j].slid)
      conclude(joints, j, &inertia[std::size_t(j) * size_], load);
  length_ = 0;
}

void Rotors::probe(const Sensed& joints, const double* inertia, const Load& load,
                   const JointLimits& limits, double* effort) {
  if (length_ == 0 && joints.knows_noise()) begin(joints, inertia, load, limits);
  if (cycle_ >= length_) return;
  const double wave = std::cos(2 * kPi * (cycle_ + 0.5) / length_);
  for (int j = 0; j < size_; ++j) effort[j] += joints_[j].probe * wave;
}

// Is 0 unless the joint is to be probed now. `most` is its acceleration limit.
double Rotors::aim(const Sensed& joints, int j, double inertia, const Load& load,
                   double most) const {
  const Joint& joint = joints_[j];
  const double slowest = std::max(joint.known_up_to, kSliding + kBeyondNoise * joints.noise[j]);
  if (added[j] == 0 && std::abs(joint.load) < kSuspectLoad * inertia) return 0;
  if (std::abs(joints.velocity[j]) <= slowest) return 0;
  const double quiet = std::min(kProbe, kProbeShare * most);
  const double aim = std::clamp(audible(joints, j) / kShortestProbe, quiet, kLoudestProbe * quiet);
  const double used = std::max(std::abs(load.expected()[j]), std::abs(joint.trend) / joints.dt);
  const bool urgent = !weighed[j] && std::abs(load.estimate[j]) > kUrgentLoad * most * inertia;
  return urgent || used + aim + quiet <= most ? aim : 0;
}

void Rotors::begin(const Sensed& joints, const double* inertia, const Load& load,
                   const JointLimits& limits) {
  const auto entry = [&](int i, int k) { return inertia[std::size_t(i) * size_ + k]; };
  double cycles = 0;
  for (int j = 0; j < size_; ++j) {
    const double own = joints_[j].aim = aim(joints, j, entry(j, j), load, limits.acceleration[j]);
    if (own > 0) cycles = std::max({cycles, audible(joints, j) / own, double{kShortestProbe}});
  }
  if (cycles == 0 ||
      factor_.factor(size_, entry, [](double own, double taken) { return own - taken; }) > 0)
    return;
  length_ = int(std::min(cycles, double{kLongestProbe})), cycle_ = 0;
  zero(answers_);
  for (int j = 0; j < size_; ++j) {
    Joint& joint = joints_[j];
    joint.start = joints.velocity[j], joint.probe = joint.effort = 0, joint.slid = true;
    if (joint.aim == 0) continue;
    zero(column_), column_[j] = 1;
    factor_.solve(column_.data());
    const double heft = std::max(1 / column_[j], joint.heft);
    const double most = kProbeRateShare * limits.effort_rate[j] * length_ * joints.dt / (2 * kPi);
    joint.aim = std::min(joint.aim, most / heft);
    joint.probe = std::copysign(joint.aim * heft, -joint.start);
  }
}

// Picks the probe's cosine out of a signal, and is blind to a constant or a steady rise.
double Rotors::kernel(int cycle) const {
  if (cycle < 0 || cycle >= length_) return 0;
  const double angle = 2 * kPi * (cycle + 0.5) / length_;
  return (std::cos(angle) - std::cos(2 * angle)) * 2 / length_;
}

void Rotors::listen(const Sensed& joints, const double* effort) {
  const double now = kernel(cycle_);
  for (int j = 0; j < size_; ++j) {
    Joint& joint = joints_[j];
    joint.effort += now * effort[j];
    if (std::copysign(1.0, joint.start) * joints.velocity[j] < kSliding / 2) joint.slid = false;
  }
  for (int delay = 0; delay < kDelays; ++delay)
    add_scaled(&answers_[std::size_t(delay) * size_], kernel(cycle_ - delay) / joints.dt,
               joints.change.data(), size_);
}

// `row` is the joint's row of the inertia.
void Rotors::conclude(const Sensed& joints, int j, const double* row, Load& load) {
  Joint& joint = joints_[j];
  const double sign = std::copysign(1.0, joint.probe), probe = std::abs(joint.probe);
  const double* answers = answers_.data();
  double loudest = 0;  // A jolt may have hidden the answer, so it counts whatever its sign.
  for (int delay = 0; delay < kDelays; ++delay) {
    const double* own = &answers_[std::size_t(delay) * size_];
    if (sign * (own[j] - answers[j]) > 0) answers = own;
    loudest = std::max(loudest, std::abs(own[j]));
  }
  // The standard deviation of an answer, for a noise of 1.
  const double scatter = 2 * kPi * std::sqrt(10.0 / length_) / (length_ * joints.dt);
  double others = 0, doubt = 0;
  for (int k = 0; k < size_; ++k)
    if (k != j) others += sign * row[k] * answers[k], doubt += square(row[k] * joints.noise[k]);
  // Effort beyond the probe's own may be the answer to a push, and proves nothing.
  const double effort =
      std::min(sign * joint.effort, probe) - others - kAnswerInNoise * scatter * std::sqrt(doubt);
  const double growth = weighed[j] ? kLaterGrowth : kMostGrowth;
  const double answer = std::max(loudest, joint.aim / growth), noise = scatter * joints.noise[j],
               link = row[j] - added[j];
  const double links =
      kLinkDoubt * std::abs(others + link * answer) + kTimingDoubt * std::abs(others);
  const double found = std::clamp((effort - links) / (answer + kAnswerInNoise * noise) - link, 0.0,
                                  growth * std::max(row[j], joint.heft));
  // A probe that feedback has drowned bounds the inertia only from below.
  const bool drowned = std::abs(joint.effort - joint.probe) > probe / 2;
  const double heft = probe / (answer + noise / 2);
  if (drowned && found <= added[j]) return void(joint.heft = std::min(joint.heft, heft));

  const double gained = joints.velocity[j] - joint.start, ratio = (link + found) / row[j];
  if (found != added[j]) load.reweigh(j, (found - added[j]) * gained / (cycle_ * joints.dt));
  added[j] = found, joint.heft = heft;
  const bool agrees =
      !drowned && answer > joint.aim / 2 && ratio < kConfirmed && ratio > 1 / kConfirmed;
  if (std::exchange(joint.agreed, agrees) && agrees)
    weighed[j] = 1, joint.known_up_to = kFaster * std::abs(joint.start);
}

// A joint that is much heavier than it is thought to be strays from what is asked of it. One that
// is much lighter, as when a payload has been put down, makes the loop ring.
void Rotors::watch(const Sensed& joints, int j, double expected) {
  constexpr double kFollowing = 0.3, kTrend = 0.03;  // of a filter that follows a steady rise
  Joint& joint = joints_[j];
  const double ripple = joints.velocity[j] - joint.smooth - joint.trend;
  joint.smooth += joint.trend + kFollowing * ripple, joint.trend += kTrend * ripple;

  const bool strays = std::abs(joint.trend - expected * joints.dt) > kStray * joints.dt &&
                      std::abs(joints.velocity[j]) > kSliding;
  joint.strayed = std::max(joint.strayed + (strays ? 1 : -2), 0);
  if (joint.strayed > kLongestStray) joint.strayed = 0, joint.known_up_to = 0, weighed[j] = 0;

  if (added[j] == 0) return;
  if (++joint.since_swing > kLongestSwing) joint.swings = joint.since_swing = 0;
  if (std::abs(ripple) < kRipple + kBeyondNoise * joints.noise[j] || ripple * joint.swing > 0)
    return;
  joint.swing = ripple, joint.since_swing = 0;
  if (++joint.swings < kRippleSwings) return;
  --joint.swings, added[j] /= 2;
  joint.known_up_to = joint.probe = joint.heft = 0, joint.agreed = false;
}

}  // namespace esns::torque
