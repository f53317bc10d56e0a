// Which of the hardware's interfaces a hosted core reads and writes (control/in_loop.py).
#pragma once

#include <map>

#include "core/robot/kinematics.hpp"

namespace esns {

struct Wire {
  // A base takes its velocity along its own axes.
  enum Role { kPosition, kVelocity, kEffort, kMeasuredPosition, kForward, kSideways };

  std::string name;
  Role role;
  int joint;  // controlled or, from their number on, reported; -1 for a state that is no joint's
              // own
};

// The reference interfaces of one input task: its value's numbers, then its velocity's.
struct ReferenceWires {
  std::string task;
  int first, values, rates;
};

struct Base {
  int x, y, yaw;
  std::string odometry_topic;
};

struct Wiring {
  Wiring(const Fields& fields, const Kinematics& robot);

  std::vector<Wire> states, commands;
  std::map<std::string, int> sensors;  // those of `states` that give wrenches, by a program's key
  bool reads_scaling = false;          // the last of `states` is then the driver's speed scaling
  std::vector<Base> bases;
  // The first reference is not a task's: any number but 0 and NaN in it stops the robot.
  std::vector<std::string> reference_names{"robot/stop"};
  std::vector<ReferenceWires> references;

  // The base that a joint belongs to, or null.
  const Base* base_of(int joint) const;
};

}  // namespace esns
