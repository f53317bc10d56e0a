// Why the robot brakes, and then holds until a reset. control/status.py has the words.
#pragma once

namespace esns {

struct Stop {
  enum Cause : int {
    kNone,
    kAsked,
    kNoState,
    kFollowingError,
    kLateStates,
    kTaskNotFinite,
    kNoSolution,
    kReleased,
    kNoNode,
    kStaleCloud,
    kStaleWrench,
    kWrenchNotFinite,
    kTooMuchForce,
    kTooMuchTorque,
    kPressingWithoutNode
  };
  Cause cause = kNone;
  int index = 0;      // of the joint or task
  double amount = 0;  // its distance, the time between states, or the force or torque

  // Its index is then a task's, or -1 once a changed stack has dropped that task.
  bool blames_task() const {
    return cause == kTaskNotFinite || (cause >= kStaleCloud && cause <= kPressingWithoutNode);
  }
};

}  // namespace esns
