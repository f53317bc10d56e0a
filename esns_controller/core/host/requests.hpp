// What the node asks of a hosted core: read and checked outside the loop, so that the loop only
// has to act on it. control/in_loop.py writes them.
#pragma once

#include "core/core.hpp"
#include "core/targets/input.hpp"
#include "sensors.hpp"

namespace esns {

// A core, and what its host keeps with it.
struct Hosted {
  // From a message with a "program" and its "id". `robot` is the host's own: only its payload
  // can change.
  Hosted(const Fields& message, const Fields& robot, const std::shared_ptr<RigidBodies>& bodies);
  // Finds its sensors' wires, and the input target of each reference. A task that is gone, or has
  // other rows now, has none.
  void connect(const Fields& message, const Wiring& wiring);

  Core core;
  const double id;
  std::vector<InputTarget*> referenced;
  Sensors sensors;
};

struct Request {
  enum Kind {
    kBeat,      // the node is alive
    kStop,      // brake, and hold until a resume
    kRelease,   // the same, as the node is inactive
    kActivate,  // ends a release, but not another stop
    kResume,    // ends any stop, dropping all targets sent
    kProgram,
    kTarget,
    kObstacle,
    kJoints,  // reports of joints that the loop cannot read itself
    kCourse,
    kHalt,  // of a course
    kShapes,
    kCloud,
    kPress,
    kZero,  // of a sensor
  };

  Request() = default;
  // Throws ProgramError. Its pointers lead into `latest`, which runs by the time it is taken.
  Request(const Fields& message, Hosted& latest);

  Kind kind = kBeat;
  double number = 0;  // the sender's own, to know it by
  std::unique_ptr<Hosted> program;
  std::shared_ptr<const Course> course;
  double halted = 0;  // a course's id
  InputTarget* target = nullptr;
  Movable* obstacle = nullptr;
  GivenIn frame;
  Vector position, orientation, velocity;  // each is empty if it is left out
  std::vector<int> joints;
  scene::Scene* scene = nullptr;
  std::vector<scene::Edit> edits;
  scene::SharedCloud cloud;
  double age = 0;  // of the cloud
  Compliance* compliance = nullptr;
  Wrench wrench;

 private:
  void read_for_compliance(const Fields& message, Task& task);
  void read_for_scene(const Fields& message, Task& task, const Kinematics& robot);
  void read_for_target(const Fields& message, Task& task);
  void read_for_obstacle(const Fields& message, Task& task);
};

}  // namespace esns
