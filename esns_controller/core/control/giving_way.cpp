// What a load adds to the solver's acceleration, under effort commands.
#include "hierarchy.hpp"

namespace esns {

const double* Hierarchy::give_way(const double* acceleration, double dt, bool tracking) {
  if (!yielding_) return acceleration;
  if (tracking && !withheld_.empty()) {
    zero(withheld_);
    for (const TaskGroup& group : groups)
      for (Task* task : group.tasks)
        if (task->impedance)
          task->impedance->add_withheld(task->tracking, acceleration, group.outcome.blocked,
                                        withheld_.data());
    acceleration = yielding_->add_within_limits(acceleration, withheld_, shaper_->last_cycle());
  }
  if (!level_.gives_way()) return acceleration;
  if (!tracking) shaper_->begin(robot_.q.data(), velocity(), dt);
  return yielding_->give_way(acceleration, level_.uncancelled(), level_.load(), level_.inertia(),
                             tracking ? int(ranks().size()) : 1, shaper_->last_cycle());
}

}  // namespace esns
