// A frame's pose, Jacobian and drift as seen from a base frame, from Pinocchio's joint twists.
#pragma once

#include "kinematics.hpp"

namespace esns {

// Three rows of a Jacobian, with the vector that they belong to.
struct VectorMotion {
  Vec3 value, drift, rate;  // the rate is what reported joints add to jacobian * v
  const double* jacobian;   // row-major

  Vec3 velocity(const Kinematics& robot) const;
};

class FrameMotion {
 public:
  FrameMotion(const Kinematics& robot, const Mount& frame, const Mount& base);
  // From the sections "frame" and "base".
  FrameMotion(const Kinematics& robot, const Fields& fields);

  void update(bool with_drift);
  // For a point that no one link carries. Only the linear rows mean anything.
  void update(const CentreOfMass& centre, bool with_drift);

  const Mount& base() const { return base_; }

  // In the base's axes. The value of `angular` is zero.
  Placement pose;
  VectorMotion linear{}, angular{};
  Vector jacobian;  // the linear rows, then the angular ones

 private:
  // In the root's axes. The accelerations are those at zero joint acceleration.
  struct Movement {
    Placement at;
    Vec3 velocity, spin, acceleration, spin_rate;
  };

  Movement follow(const Mount& mount, const std::vector<int>& chain, bool with_drift) const;
  void begin();
  void add_column(int column, const Vec3& moves, const Vec3& turns);
  void add_chain(const std::vector<int>& chain, int first, double sign, const Vec3& point,
                 const Placement& axes);
  void finish(const Movement& frame, const Movement& base);

  const Kinematics& robot_;
  Mount frame_, base_;
  std::vector<int> chain_, base_chain_;
  int shared_;  // how many joints carry both, and so move neither against the other
};

}  // namespace esns
