// What the surroundings do to a tool, from a force-torque sensor or from the joints' torques.
#pragma once

#include "core/robot/frame_motion.hpp"
#include "wrench.hpp"

namespace esns {

class WrenchSensor {
 public:
  WrenchSensor(const ContactPoint& point, const Fields& fields);

  // A reading that is `age` old. Without a frame it is in the sensor's, if the stack names one.
  void hear(const Wrench& reading, const GivenIn& frame, double age = 0);
  // The same as one external torque for each of `sensed_joints`.
  void hear_joints(const double* torques, double age = 0);
  // Takes the last reading, less the load's weight, for the sensor's offset. Returns false, and
  // changes nothing, if there is no reading to trust.
  bool zero();

  // Sets `wrench` for the robot's current state.
  void update(double dt);
  // Nobody knows how long there were no cycles, so only a new reading is sure to be fresh.
  void restart() { state_.heard = state_.spoilt = false, wrench = {}; }
  void take_over(const WrenchSensor& old);
  void exchange(Archive& archive);

  bool heard() const { return state_.heard; }
  bool stale() const { return state_.heard && state_.age > timeout_; }
  // Whether any reading since the start was not finite.
  bool spoilt() const { return state_.spoilt; }
  bool can_zero() const { return heard() && !stale(); }

  const std::vector<int> sensed_joints;
  Wrench wrench;  // at the contact point, without the offset and the load's weight

 private:
  bool accept(const double* numbers, int count, double age);
  Wrench weight_at(const Placement& place) const;
  void update_jacobian();
  Wrench estimate_from_joints();

  struct State {
    FramedWrench reading, offset;
    double age = 0;
    bool heard = false, spoilt = false, of_joints = false;
  };

  const ContactPoint& point_;
  const GivenIn frame_;
  const std::string identity_;  // a digest of the settings that say which sensor it is
  const double timeout_;
  const Mount load_;
  const Vec3 weight_;
  State state_;
  Vector torques_, torque_offsets_;
  FrameMotion motion_;
  Vector jacobian_, directions_;  // scratch, of the sensed joints
};

}  // namespace esns
