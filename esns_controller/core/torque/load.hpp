// The effort that acts on the joints and that the model does not explain: a push, a payload,
// friction. It follows from the momentum that they gain beyond what the commands give them.
//
// Cancelling it is the same as a feedback on each joint's velocity, towards the integral of the
// accelerations that were asked for. Its gain is in proportion to the inertia.
#pragma once

#include "core/robot/joint_limits.hpp"
#include "sensed.hpp"

namespace esns::torque {

class Load {
 public:
  explicit Load(int size);

  void reset();
  // Notes the acceleration that is expected of this cycle, and the effort sent, less the model's
  // bias.
  void expect(const double* acceleration) { std::copy_n(acceleration, size_, expected_.data()); }
  void send(const double* effort);
  // `inertia` is the model's with the `rotors` added. The first says how far to believe the cycle's
  // velocities, and the second learns from them.
  void judge(const Sensed& joints, const double* inertia, const Vector& rotors,
             const JointLimits& limits);
  void observe(const Sensed& joints, const double* inertia, const Vector& rotors, double gain,
               const JointLimits& limits);
  // A joint turns out heavier by an inertia that takes this effort, which so was no load. What
  // escaped its old gains is no measure for the new ones.
  void reweigh(int j, double effort) {
    estimate[j] += effort, unexpected_[j] = escaping[j] = thrown_[j] = 0;
  }
  // Whether a joint's acceleration is far from what was expected.
  bool jolted(const Sensed& joints, int j) const {
    return credence_ == 1 && std::abs(joints.change[j] - expected_[j] * joints.dt) >
                                 kBlow * joints.dt + kBlowInNoise * joints.noise[j];
  }
  // Moves the part of `escaping` that throws a joint into `catching`, with what takes its speed
  // back.
  void catch_joints(const Sensed& joints, double gain);
  // Raises the effort on joints that stick. `weighed` says whose inertia has been measured.
  void free_joints(const Sensed& joints, const double* inertia, const std::vector<char>& weighed,
                   double gain, const JointLimits& limits);

  const Vector& expected() const { return expected_; }
  const double* last_effort() const { return &efforts_[std::size_t(newest_) * size_]; }

  Vector estimate;
  Vector escaping;  // the acceleration from a load that grows faster than it is learnt
  Vector catching;  // an acceleration against that, which only ever slows a joint

 private:
  struct Throws {
    double peak = 0, last = 0, before = 0;  // of this one so far, and of the two before it
    int age = 0;
  };

  void watch_ringing(int j);
  bool is_struck(const Sensed& joints, double gain, const JointLimits& limits) const;
  void learn_blow(const Sensed& joints, int joint, double effort, const double* inertia);
  void take_back(const Sensed& joints, int j, double most_acceleration);

  int size_, newest_ = 0, calming_ = 0;
  double credence_ = 1;  // the share of this cycle's surprise that is believed
  std::vector<Throws> throws_;
  Vector efforts_;     // the last kMostDelay
  Vector momentum_;    // gained in the last cycle by the bare links
  Vector unexpected_;  // acceleration, averaged
  Vector thrown_;      // the speed that is yet to be taken back
  Vector expected_;    // acceleration
  // Since a joint slowed to a creep: the speed that it was to gain, the part of that which it
  // lacks, the part of that which is recent, and the effort added.
  Vector asked_, lack_, recent_, freeing_;
  Vector last_step_, surplus_;  // of that effort, and how much of it may be taken back
};

}  // namespace esns::torque
