// What a tracked quantity follows: a fixed value, live input, or a trajectory.
#pragma once

#include "core/quantities/quantity.hpp"
#include "core/robot/joint_limits.hpp"

namespace esns {

// How the last cycle went for a task's priority.
struct Outcome {
  double scale = 1;
  bool blocked = false, paused = false;
  // The speed override, and its rate. A target's clock goes at that pace, and its reference's
  // velocity and acceleration are by that clock.
  double pace = 1, pace_rate = 0;

  static constexpr double kScaled = 0.999;
  bool hindered() const { return blocked || scale < kScaled; }
};

// What a target is of. A moving limit has only a space.
struct Subject {
  const Kinematics& robot;
  const Space& space;
  Quantity* quantity;
  const JointLimits& limits;
  bool second_order;
  double gain = 1;  // of its task, from error to velocity, in 1/s
};

class Target {
 public:
  // What a twist does to one part of the space.
  enum Role { kNoTwist, kHeld, kDriven, kBraking };

  Target(const Subject& subject, const Fields& fields);
  Target(const Target&) = delete;
  virtual ~Target() = default;

  // Begins anew from the quantity's value.
  virtual void start(const double* value);
  // Sets this cycle's reference, and returns whether it has moved.
  virtual bool update(double dt, const Outcome& last);
  // Goes on from a target with the same settings. Returns false if it is not one.
  virtual bool take_over(const Target& old);
  virtual void exchange(Archive& archive) {
    archive(reference.position, reference.velocity, reference.acceleration);
  }
  // What the robot tracks in this cycle: the reference, or a place on the way to it.
  virtual const Reference& followed() const { return reference; }
  // Whether this cycle's reference does not continue the last one's motion.
  virtual bool has_leapt() const { return false; }
  virtual Role role(int /*part*/) const { return kNoTwist; }

  Reference reference;
  const Subject subject;

 protected:
  const Space& space_;
  const GivenIn frame_;

 private:
  const std::string settings_;  // a digest
};

// With one turn left free, the frame may face another way than its target, and tilts accordingly.
void turn_with_free_axis(const Subject& subject, Reference& reference);

// The target that the field "source" names.
std::unique_ptr<Target> make_target(const Subject& subject, const Fields& fields);

}  // namespace esns
