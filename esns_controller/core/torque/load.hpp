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
  // `inertia` is the model's with the `rotors` added.
  void observe(const Sensed& joints, const double* inertia, const Vector& rotors, double gain,
               const JointLimits& limits);
  // Whether a joint's acceleration is far from what was expected.
  bool jolted(const Sensed& joints, int j) const {
    return std::abs(joints.change[j] - expected_[j] * joints.dt) >
           kBlow * joints.dt + kBlowInNoise * joints.noise[j];
  }
  // Raises the effort on joints that stick. `weighed` says whose inertia has been measured.
  void free_joints(const Sensed& joints, const double* inertia, const std::vector<char>& weighed,
                   double gain, const JointLimits& limits);

  const Vector& expected() const { return expected_; }
  const double* last_effort() const { return &efforts_[std::size_t(newest_) * size_]; }

  Vector estimate;
  Vector escaping;  // the acceleration from a load that grows faster than it is learnt

 private:
  bool is_struck(const Sensed& joints, double gain, const JointLimits& limits) const;
  void learn_blow(const Sensed& joints, int joint, double effort, const double* inertia);
  void take_back(const Sensed& joints, int j, double most_acceleration);

  int size_, newest_ = 0;
  Vector efforts_;     // the last kMostDelay
  Vector unexpected_;  // acceleration, averaged
  Vector expected_;    // acceleration
  // Since a joint slowed to a creep: the speed that it was to gain, the part of that which it
  // lacks, the part of that which is recent, and the effort added.
  Vector asked_, lack_, recent_, freeing_;
  Vector last_step_, surplus_;  // of that effort, and how much of it may be taken back
};

}  // namespace esns::torque
