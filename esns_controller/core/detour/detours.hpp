// Takes a task that is stuck to its target by another way. docs/reaching.md describes it.
//
// On a detour the task's rows give way to rows for its joints, in a rank of their own just below
// its priority. They are shaped and solved like any others, so that every limit and every other
// task down to that priority holds, whatever the search has found.
#pragma once

#include "search.hpp"
#include "watch.hpp"

namespace esns::detour {

enum Phase : int { kStraight, kSearching, kOnTheWay, kNoWay };

// One task has its turn at a time, and the more important first. That bounds a cycle's work.
class Detours {
 public:
  // Whether a task's section of the program allows one.
  static bool allowed(const Fields& task);

  // `rows` has the detours' rank for each priority, or null. At least one must have it.
  Detours(const Kinematics& robot, const JointLimits& limits, const Fields& program,
          const std::vector<std::unique_ptr<Task>>& tasks, const std::vector<Tracked*>& rows);
  Detours(const Detours&) = delete;

  // Begins anew, or goes on with the way that `old` is on.
  void start(const Detours* old);
  // For each task in turn, once it is updated. Returns whether a detour stands in for its rows.
  // `moved` says whether a target, limit or obstacle has so far; a detour counts as one.
  bool steer(const Task& task, bool blocked, double dt, bool& moved);
  Phase phase(int task) const;
  void exchange(Archive& archive);

 private:
  struct Seeker {
    const Task* task;
    Tracked* rows;
    double gain, damping;
    int tasks_to_keep;  // the program's first so many: down to its own priority
    std::vector<int> joints;
    Watch watch;
    Phase phase = kStraight;
    int detours = 0;             // that it has set out on, for this target
    bool world_changed = false;  // since its last search began
  };

  void decide(Seeker& seeker, bool blocked, double dt, bool moved);
  void begin_search(Seeker& seeker);
  void search(Seeker& seeker);
  void end_turn(Seeker& seeker, Phase next);

  const Kinematics& robot_;
  Postures postures_;
  Rehearsal rehearsal_;
  Route route_;
  Search search_;
  int slices_;                                  // a cycle
  std::vector<std::optional<Seeker>> seekers_;  // by task
  Seeker* busy_ = nullptr;
};

}  // namespace esns::detour
