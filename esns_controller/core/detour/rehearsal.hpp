// A second robot with copies of the tasks' quantities, on which postures are tried. The real
// kinematics, and all that the real quantities remember, stay as they are.
#pragma once

#include "core/control/task.hpp"
#include "correction.hpp"

namespace esns::detour {

// A task, and its section of the program.
using Part = std::pair<const Task*, Fields>;

class Rehearsal {
 public:
  // The parts are the program's first tasks, in its order.
  Rehearsal(const Kinematics& robot, const Fields& program, const std::vector<Part>& parts,
            Postures& postures);

  // Not for a cycle.
  std::vector<int> joints_that_move(const Task& task);

  // Takes targets, limits and obstacles as they stand now, from the first `count` tasks.
  void begin(const Task& seeker, int count);
  // How far a posture is from keeping the limits and the other tasks and, if asked, from meeting
  // the seeker's target. It is NaN if a quantity is.
  double miss(const Vector& q, bool with_target);
  // Moves the posture that was last tried towards that.
  void correct(Vector& q, double longest) { correction_.apply(q, longest); }

 private:
  struct Copy {
    Copy(Kinematics& robot, const Part& part);
    void follow_original();

    const Task& original;
    std::unique_ptr<Quantity> quantity;
    Reference reference;
    Tracking tracking;
    Vector least, most;
  };

  void add_passed_limits(Copy& copy, int& room);

  const Kinematics& real_;
  Kinematics robot_;
  Postures& postures_;
  std::vector<Copy> copies_;
  Correction correction_;
  Vector at_rest_;
  int seeker_ = 0, count_ = 0;
};

}  // namespace esns::detour
