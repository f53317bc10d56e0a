// Gives a hosted core's compliant tasks their readings: from the hardware, or from the node.
#pragma once

#include "core/core.hpp"
#include "wiring.hpp"

namespace esns {

// One that the node passes on. It names its task, and so outlasts a change of program.
struct Reading {
  Reading() = default;
  // Throws ProgramError. `columns` is the number of the model's joints.
  Reading(const Fields& message, int columns);
  static bool is_one(const Fields& message);

  std::string task;
  bool of_joints = false;
  Vector numbers;
  GivenIn frame;
  double age = 0;
};

class Sensors {
 public:
  // From a message with a program's "sensors". Throws ProgramError if one is not wired.
  void connect(const Fields& message, const Wiring& wiring, Core& core);

  // In each cycle, with the hardware's states.
  void read(const Vector& states);
  // One for a task that is gone, or whose sensor the loop reads itself, is dropped.
  void pass_on(const Reading& reading);
  // A task that has a wanted wrench, or -1.
  int pressing() const;

 private:
  struct Sensed {
    Task* task;
    bool of_joints = false;
    std::vector<int> wires;  // none if the node passes its readings on
    Vector numbers;
  };

  std::vector<Sensed> tasks_;
};

}  // namespace esns
