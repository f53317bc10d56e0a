// Says in numbers what held each priority back. Python turns them into words (control/status.py).
#include "hierarchy.hpp"

namespace esns {
namespace {

// Where the jerk limit has lowered a joint's acceleration, raising the latter would not help.
void blame_jerk(Restraints::Limits& found, const Bounded& joints) {
  for (int i = 0; i < found.count && !joints.max_jerk.empty(); ++i)
    if (LimitRow& at = found.rows[i];
        at.priority == 0 && at.limit == kAcceleration &&
        joints.max_acceleration[at.row] < joints.full_acceleration[at.row])
      at.limit = kJerk;
}

}  // namespace

void Hierarchy::explain() {
  if (mirrored_) return;
  for (TaskGroup& group : groups) {
    Restraints& found = group.restraints;
    found.blocking.count = found.scaling.count = found.pacing.count = 0;
    zero(found.miss), found.resting = false;
    for (int rank = group.last_rank; solved && rank >= group.first_rank; --rank)
      explain(group, rank);
    blame_jerk(found.scaling, bounded(0)), blame_jerk(found.pacing, bounded(0));
  }
}

void Hierarchy::explain(TaskGroup& group, int rank) {
  Restraints& found = group.restraints;
  const Plan& plan = shaper_->planner.result(rank);
  const Tracked& tracked = shaper_->priorities[rank].tracked;
  found.resting |= plan.resting;
  for (int above = 0; above <= rank; ++above)
    for (int row = 0; row < shaper_->priorities[above].bounded.rows; ++row)
      if (const int side = shaper_->planner.blocking_side(rank, above, row))
        found.blocking.add({priority_of(above), row, side, kPosition});
  const std::vector<LimitingRow>& limiting = solver_->limiting(first_level_ + rank);
  for (const LimitingRow& row : limiting)
    found.scaling.add(name_row(row.level - first_level_, row.row, row.side));
  if (shaper_->easing && shaper_->easing->progress(rank).share < 1)
    if (const LimitRow& by = shaper_->easing->progress(rank).held_by; by.priority >= 0)
      found.pacing.add(by);
  if (const LimitRow& by = plan.paced_by; by.priority >= 0)
    found.pacing.add({priority_of(by.priority), by.row, by.side, by.limit});

  const double scale = solver_->scale(first_level_ + rank);
  for (int i = 0; i < tracked.rows; ++i) {
    const double reached = dot(&tracked.A[std::size_t(i) * robot_.size], u(), robot_.size);
    const double unreachable =
        limiting.empty() ? scale * tracked.b[i] - tracked.b_drift[i] - reached : 0;
    found.miss[tracked.source[i]] = plan.blocked > 0 ? plan.miss[i] : unreachable;
  }
}

LimitRow Hierarchy::name_row(int rank, int row, int side) const {
  if (rank < 0) return {0, row, side, kEffort};
  const Bounded& rows = shaper_->priorities[rank].bounded;
  return {priority_of(rank), row, side, side > 0 ? rows.upper_limit[row] : rows.lower_limit[row]};
}

int Hierarchy::priority_of(int rank) const {
  const auto begun = [&](const TaskGroup& group) { return group.first_rank <= rank; };
  return int(std::count_if(groups.begin(), groups.end(), begun));
}

}  // namespace esns
