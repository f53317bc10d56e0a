// What a mirror needs of a running core to name, log and draw all that it does. The mirror has the
// same program, and works out the quantities for itself.
#include "core.hpp"

namespace esns {
namespace {

void exchange(Archive& archive, Restraints::Limits& limits) {
  archive(limits.count);
  limits.count = std::clamp(limits.count, 0, Restraints::kMost);
  for (LimitRow& at : limits.rows) archive(at.priority, at.row, at.side, at.limit);
}

}  // namespace

void Core::exchange(Archive& archive) {
  archive(robot->q, robot->v, state.position, state.velocity, brake_.velocity);
  archive(state.measured, state.measured_velocity);
  archive(command.position, command.velocity, command.effort, command.scales);
  archive(stopped.cause, stopped.index, stopped.amount, started, cycles_out_of_work);
  for (Reported& joint : *robot->reported) archive(joint.position.x, joint.velocity.x);
  pacing.exchange(archive);
  level.exchange(archive);
  speed_override.exchange(archive);
  if (archive.loading) robot->update(robot->q.data(), robot->v.data());
  hierarchy.exchange(archive);
}

void Hierarchy::exchange(Archive& archive) {
  mirrored_ = mirrored_ || archive.loading;
  explain();
  archive(solved, bounded(0).value);
  for (TaskGroup& group : groups) {
    Restraints& found = group.restraints;
    archive(group.outcome.scale, found.miss, found.resting);
    for (Restraints::Limits* limits : {&found.blocking, &found.scaling, &found.pacing})
      esns::exchange(archive, *limits);
  }
  for (const auto& task : tasks) task->exchange(archive);
  if (detours) detours->exchange(archive);
}

void Task::exchange(Archive& archive) {
  quantity->exchange(archive);
  if (target) target->exchange(archive);
  if (compliance) compliance->exchange(archive);
  if (limits && limits->shift) limits->shift->exchange(archive);
  if (!archive.loading) return;
  quantity->evaluate(false);
  if (target) quantity->track(target->reference, tracking);
  if (limits) limits->write(*quantity);
}

}  // namespace esns
