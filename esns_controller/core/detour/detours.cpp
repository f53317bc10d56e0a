#include "detours.hpp"

namespace esns::detour {
namespace {

// The tasks of each priority, down to the last that has a rank for detours.
std::vector<std::vector<Fields>> sections(const Fields& program,
                                          const std::vector<Tracked*>& rows) {
  const std::vector<Fields> priorities = program.list("priorities", 1, int(rows.size()));
  std::size_t count = rows.size();
  while (!rows[count - 1]) --count;
  std::vector<std::vector<Fields>> found(count);
  for (std::size_t k = 0; k < count; ++k) found[k] = priorities[k].list("tasks", 0, kMostRows);
  return found;
}

std::vector<Part> parts(const std::vector<std::vector<Fields>>& priorities,
                        const std::vector<std::unique_ptr<Task>>& tasks) {
  std::vector<Part> found;
  for (const std::vector<Fields>& priority : priorities)
    for (const Fields& fields : priority) found.emplace_back(tasks[found.size()].get(), fields);
  return found;
}

int slices_a_cycle(const Fields& program) {
  const double period = program.section("control").number("period", {0, 1});
  return std::clamp(int(std::lround(kSlicesASecond * period)), 1, kMostSlicesACycle);
}

}  // namespace

bool Detours::allowed(const Fields& task) {
  return task.has("target") && task.section("target").has("detour") &&
         task.section("target").flag("detour");
}

Detours::Detours(const Kinematics& robot, const JointLimits& limits, const Fields& program,
                 const std::vector<std::unique_ptr<Task>>& tasks, const std::vector<Tracked*>& rows)
    : robot_(robot), postures_(limits),
      rehearsal_(robot, program, parts(sections(program, rows), tasks), postures_),
      route_(robot.size), search_(postures_, rehearsal_, route_), slices_(slices_a_cycle(program)),
      seekers_(tasks.size()) {
  int index = 0, priority = 0;
  for (const std::vector<Fields>& group : sections(program, rows)) {
    const int tasks_to_keep = index + int(group.size());
    for (const Fields& fields : group) {
      const Task& task = *tasks[index++];
      if (!allowed(fields)) continue;
      seekers_[task.index] = Seeker{&task,
                                    rows[priority],
                                    fields.number("gain", kPositive),
                                    fields.number("damping", kPositive),
                                    tasks_to_keep,
                                    rehearsal_.joints_that_move(task),
                                    Watch(task.quantity->space)};
    }
    ++priority;
  }
}

// A new stack may have opened a way, or closed the one being sought, so only a way that the robot
// is on carries over. It keeps the new limits as it would have kept the old.
void Detours::start(const Detours* old) {
  busy_ = nullptr;
  const Seeker* going = old && old->busy_ && old->busy_->phase == kOnTheWay ? old->busy_ : nullptr;
  for (std::optional<Seeker>& seeker : seekers_) {
    if (!seeker) continue;
    end_turn(*seeker, kStraight);
    seeker->detours = 0;
    if (!going || going->task->name != seeker->task->name || going->joints != seeker->joints ||
        !going->watch.fits(seeker->watch))
      continue;
    going = nullptr, busy_ = &*seeker;
    seeker->phase = kOnTheWay;
    seeker->watch = old->busy_->watch, seeker->detours = old->busy_->detours;
    route_ = old->route_, postures_.own = seeker->joints;
  }
}

bool Detours::steer(const Task& task, bool blocked, double dt, bool& moved) {
  std::optional<Seeker>& found = seekers_[task.index];
  if (!found) return false;
  Seeker& seeker = *found;
  const bool was_on_the_way = seeker.phase == kOnTheWay;
  decide(seeker, blocked, dt, moved);
  if (seeker.phase == kSearching) search(seeker);
  if (seeker.phase == kOnTheWay && !route_.advance(postures_, robot_.q, robot_.v, dt))
    end_turn(seeker, kStraight);
  const bool on_the_way = seeker.phase == kOnTheWay;
  if (on_the_way) route_.hand_in(postures_, robot_.q, seeker.gain, seeker.damping, *seeker.rows);
  moved = moved || on_the_way || was_on_the_way;
  return on_the_way;
}

void Detours::decide(Seeker& seeker, bool blocked, double dt, bool moved) {
  Watch& watch = seeker.watch;
  if ((seeker.phase != kStraight || seeker.detours > 0) && watch.has_new_target(*seeker.task)) {
    end_turn(seeker, kStraight);
    seeker.detours = 0;
  }
  if (seeker.phase == kOnTheWay) return;
  watch.observe(*seeker.task, blocked, dt);
  seeker.world_changed |= moved;
  if (watch.arrived()) {
    end_turn(seeker, kStraight);
    if (moved) seeker.detours = 0;
  }
  if (seeker.phase == kNoWay && seeker.world_changed && !blocked) seeker.phase = kStraight;
  if (seeker.phase == kSearching || !watch.stuck()) return;
  if (seeker.detours == kMostDetours)
    seeker.phase = kNoWay;
  else if (seeker.phase == kStraight || seeker.world_changed)
    begin_search(seeker);
}

void Detours::begin_search(Seeker& seeker) {
  // One that has searched in vain waits, or it could keep those below from ever having a turn.
  if (busy_ && (busy_->tasks_to_keep <= seeker.tasks_to_keep || seeker.phase == kNoWay)) return;
  if (busy_) end_turn(*busy_, kStraight);
  busy_ = &seeker;
  seeker.phase = kSearching, seeker.world_changed = false;
  seeker.watch.note_target(*seeker.task);
  postures_.own = seeker.joints;
  rehearsal_.begin(*seeker.task, seeker.tasks_to_keep);
  search_.begin(robot_.q, seeker.detours);
}

void Detours::search(Seeker& seeker) {
  Search::Result result = Search::kGoingOn;
  for (int slice = 0; slice < slices_ && result == Search::kGoingOn; ++slice)
    result = search_.slice();
  if (result == Search::kGivenUp) end_turn(seeker, kNoWay);
  if (result != Search::kFound) return;
  if (seeker.watch.stuck())
    seeker.phase = kOnTheWay, ++seeker.detours;
  else  // the straight way has opened meanwhile
    end_turn(seeker, kStraight);
}

void Detours::end_turn(Seeker& seeker, Phase next) {
  if (busy_ == &seeker || !busy_) busy_ = nullptr, seeker.rows->rows = 0;
  seeker.phase = next;
  seeker.watch.restart();
}

Phase Detours::phase(int task) const {
  const std::optional<Seeker>& seeker = seekers_.at(task);
  return seeker ? seeker->phase : kStraight;
}

void Detours::exchange(Archive& archive) {
  for (std::optional<Seeker>& seeker : seekers_) {
    if (!seeker) continue;
    archive(seeker->phase);
    seeker->phase = std::clamp(seeker->phase, kStraight, kNoWay);
  }
}

}  // namespace esns::detour
