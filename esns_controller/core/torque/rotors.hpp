// Weighs the joints: finds the inertia of their drives, which a URDF cannot state.
//
// A geared wrist is hundreds of times heavier than its link, and gains that suit the link cannot
// control it. Its ordinary motion cannot tell inertia from a slow push. So a joint that bears an
// unexplained load gets a few brief probes of effort while it slides, and its answer is measured.
// Every doubt counts towards less inertia, which is the stable side.
#pragma once

#include "core/robot/joint_limits.hpp"
#include "load.hpp"

namespace esns::torque {

// Each `inertia` here is the model's with `added`.
class Rotors {
 public:
  explicit Rotors(int size);

  // Drops a probe that is under way. What has been measured stays.
  void interrupt() { length_ = 0; }
  // A jolt may mean that a joint has lost a payload that was taken for its rotor. One answer with
  // those gains could throw it, so it goes back to the model's inertia until it is probed again.
  void distrust_jolted(const Sensed& joints, const Load& load, double* inertia);
  // Once a rotor is known, its effort is taken out of the `load`.
  void observe(const Sensed& joints, const double* inertia, Load& load);
  // Adds this cycle's probe to `effort`, and begins one where it is called for.
  void probe(const Sensed& joints, const double* inertia, const Load& load,
             const JointLimits& limits, double* effort);

  Vector added;               // to the diagonal of the model's inertia
  std::vector<char> weighed;  // whether probes have confirmed that

 private:
  struct Joint {
    double load = 0;         // averaged
    double known_up_to = 0;  // the speed
    double heft = 0;         // the effort that the last probe took for each rad/s^2
    bool agreed = false;     // whether the last probe confirmed the estimate
    // Of the probe under way: the acceleration that it is to cause and its effort, or 0, the
    // velocity when it began, and the part of all effort that is in step with it.
    double aim = 0, probe = 0, start = 0, effort = 0;
    bool slid = false;                        // one way, all the while
    double smooth = 0, trend = 0, swing = 0;  // of the velocity; its last ripple
    int swings = 0, since_swing = 0, strayed = 0;
  };

  double aim(const Sensed& joints, int j, double inertia, const Load& load, double most) const;
  void begin(const Sensed& joints, const double* inertia, const Load& load,
             const JointLimits& limits);
  void listen(const Sensed& joints, const double* effort);
  void conclude(const Sensed& joints, int j, const double* row, Load& load);
  void watch(const Sensed& joints, int j, double expected);
  double kernel(int cycle) const;

  int size_;
  int length_ = 0, cycle_ = 0;  // of the probe; there is none while the first is 0
  std::vector<Joint> joints_;
  Vector answers_;  // for each delay and joint, the acceleration that is in step with the probe
  Vector column_;
  Cholesky factor_;
};

}  // namespace esns::torque
