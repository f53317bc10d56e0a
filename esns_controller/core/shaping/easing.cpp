#include "easing.hpp"

#include "jerk.hpp"

namespace esns {
namespace {

int most_rows(const std::vector<Priority>& priorities) {
  int most = 0;
  for (const Priority& priority : priorities) most = std::max(most, priority.tracked.most_rows);
  return most;
}

// Returns the length that it had.
double normalise(double* vector, int size) {
  const double length = norm(vector, size);
  for (int i = 0; i < size; ++i) vector[i] = length > kTinyRate ? vector[i] / length : 0;
  return length;
}

}  // namespace

Easing::Easing(int joints, std::vector<Priority>& priorities)
    : joints_(joints), priorities_(priorities), freedom_(joints, most_rows(priorities)),
      solver_(joints), progress_(priorities.size()), starts_(priorities.size()),
      acceleration_(joints), motion_(joints) {
  for (Vector* v : {&rate_, &heading_, &wanted_, &asked_, &whole_, &along_, &across_})
    v->resize(most_rows(priorities));
  firm_.reserve(priorities.size());
  for (const Priority& priority : priorities) {
    const Bounded& limits = priority.bounded;
    const Firm& firm = firm_.emplace_back(Firm{limits.lower, limits.upper});
    LevelView& level = levels_.emplace_back();
    level.inequalities = limits.rows;
    level.C = limits.are_joints ? nullptr : limits.jacobian.data();
    level.lower = firm.lower.data(), level.upper = firm.upper.data();
    starts_[levels_.size() - 1].reserve(joints, levels_.data(), int(levels_.size()));
  }
  solver_.reserve(levels_.data(), int(levels_.size()));
}

void Easing::begin(const Cycle& cycle, int iterations) {
  cycle_ = cycle, iterations_left_ = iterations;
  freedom_.release_all();
  acceleration_ = cycle.joints->last_acceleration;
}

void Easing::ease(int priority, const Plan& plan) {
  Tracked& task = priorities_[priority].tracked;
  Progress& progress = progress_[priority] = {};
  admit_limits(priority);
  rows_ = task.rows;
  if (rows_ == 0) return;
  freedom_.consider(task.A.data(), rows_);
  freedom_.factorise(kLeastWeightedDamping);
  for (int i = 0; i < rows_; ++i) {
    const double* row = &task.A[i * joints_];
    rate_[i] = dot(row, cycle_.velocity, joints_), heading_[i] = task.b[i];
    asked_[i] = dot(row, acceleration_.data(), joints_);
  }
  const double planned = normalise(heading_.data(), rows_),
               reached = dot(heading_.data(), rate_.data(), rows_);
  if (planned > kNoticeableRate && reached < planned - kNoticeableRate)
    progress.share = std::max(reached / planned, 0.0);
  want_acceleration(priority, plan);

  // Steering comes first, so that a task which cannot go faster still keeps its path.
  for (int i = 0; i < rows_; ++i) whole_[i] = wanted_[i] - asked_[i];
  split(whole_);
  change_by(across_, kSteeringJerkShare, progress.held_by);
  for (int i = 0; i < rows_; ++i) whole_[i] = wanted_[i] - asked_[i];
  change_by(whole_, kJerkShare, progress.held_by);
  keep_position_limits(priority);
  freedom_.pin();

  // At either order the solver scales the next velocity, which keeps its direction.
  for (int i = 0; i < rows_; ++i) {
    task.b_drift[i] = cycle_.second_order ? rate_[i] / cycle_.dt : 0;
    task.b[i] =
        cycle_.second_order ? task.b_drift[i] + asked_[i] : rate_[i] + asked_[i] * cycle_.dt;
  }
}

// A velocity limit is left to the solver, which slows the task down for it.
void Easing::admit_limits(int priority) {
  const Bounded& rows = priorities_[priority].bounded;
  Firm& firm = firm_[priority];
  for (int i = 0; i < rows.rows; ++i) {
    const double rate = cycle_.second_order || rows.idle(i) ? 0 : rows.rate(i, cycle_.velocity),
                 unit = cycle_.second_order ? 1 : cycle_.dt;
    firm.lower[i] = rows.lower_limit[i] == kVelocity ? -kInfinity : (rows.lower[i] - rate) / unit;
    firm.upper[i] = rows.upper_limit[i] == kVelocity ? kInfinity : (rows.upper[i] - rate) / unit;
  }
}

// The reference's own acceleration, and what closes the gap to the planned rates.
void Easing::want_acceleration(int priority, const Plan& plan) {
  const Tracked& task = priorities_[priority].tracked;
  const double damping = cycle_.second_order
                             ? *std::min_element(task.damping.begin(), task.damping.begin() + rows_)
                             : kInfinity;
  const double lag = 1 / stable_gain(damping, cycle_.dt);
  const auto own = [&](int i) {
    return (1 - plan.blocked) * (task.acceleration[i] - task.drift[i]);
  };
  for (int i = 0; i < rows_; ++i) {
    wanted_[i] = 0;
    whole_[i] = task.b[i] - rate_[i] - (cycle_.second_order ? 0 : own(i) * cycle_.dt);
  }
  split(whole_);
  close_gap(across_, lag, progress_[priority].held_by);
  close_gap(along_, lag, progress_[priority].held_by);
  brake_for_target(priority, plan, lag);
  for (int i = 0; i < rows_; ++i) wanted_[i] += own(i);
  // Where the joints set the pace, a rate that fades is let fade. To keep it up they would have to
  // speed up, and do so without bound at the edge of reach.
  if (const double fading = dot(heading_.data(), task.drift.data(), rows_);
      fading < 0 && plan.paced_by.priority == 0)
    add_scaled(wanted_.data(), (1 - plan.blocked) * fading, heading_.data(), rows_);
}

void Easing::close_gap(const Vector& gap, double lag, LimitRow& held_by) {
  freedom_.solve(gap.data(), motion_.data());
  add_scaled(wanted_.data(), gain_for(motion_, lag, held_by), gap.data(), rows_);
}

// One gain for all joints keeps the direction.
double Easing::gain_for(const Vector& joint_gap, double lag, LimitRow& held_by) const {
  const Bounded& joints = *cycle_.joints;
  double gain = 1 / lag;
  for (int j = 0; j < joints_; ++j) {
    const double gap = std::abs(joint_gap[j]), most = kSpeedShare * joints.usable_acceleration[j];
    const double eased = easing_acceleration(gap, lag, kEasingShare * joints.max_jerk[j]);
    if (std::min(eased, most) >= gain * gap) continue;
    gain = std::min(eased, most) / gap;
    if (gain * lag < kHeldGain)
      held_by = {0, j, joint_gap[j] > 0 ? 1 : -1, eased < most ? kJerk : kAcceleration};
  }
  return gain;
}

// The pace falls only once the target is near, and by then the braking must have built up. So the
// target is approached as a wall is.
void Easing::brake_for_target(int priority, const Plan& plan, double lag) {
  const Tracked& task = priorities_[priority].tracked;
  Vector& way = whole_;
  for (int i = 0; i < rows_; ++i) way[i] = stable_gain(task.gain[i], cycle_.dt) * task.error[i];
  double distance = norm(task.error.data(), rows_);
  const double feedback = normalise(way.data(), rows_), gain = feedback / distance;
  if (feedback <= kTinyRate) return;
  if (plan.blocked > 0) {  // it goes only as far as the share of its pace that it gets
    const double pace = norm(plan.velocity.data(), rows_);
    if (any(task.velocity.data(), rows_) || pace <= kTinyRate) return;
    way = heading_, distance *= dot(heading_.data(), task.b.data(), rows_) / pace;
  }
  const double speed =
      dot(way.data(), rate_.data(), rows_) - dot(way.data(), task.velocity.data(), rows_);
  brake_within(priority, way, {distance, speed, gain, lag});
}

void Easing::brake_within(int priority, const Vector& way, const Run& run) {
  freedom_.solve(way.data(), motion_.data());
  double braking = kInfinity, jerk = kInfinity;
  LimitRow by;
  for (int j = 0; j < joints_; ++j) {
    const double own = kEasingShare * cycle_.joints->max_jerk[j] / std::abs(motion_[j]);
    if (own < jerk) jerk = own, by = {0, j, motion_[j] > 0 ? 1 : -1, kJerk};
  }
  if (jerk == kInfinity) return;
  for (int above = 0; above <= priority; ++above) {
    const Bounded& rows = priorities_[above].bounded;
    for (int i = 0; i < rows.rows; ++i)
      if (rows.usable_acceleration[i] < kInfinity && !rows.idle(i))
        braking = std::min(braking, kBrakingShare * rows.usable_acceleration[i] /
                                        std::abs(rows.rate(i, motion_.data())));
  }
  const Approach curve = eased_approach(run.distance, run.gain, braking, jerk);
  const double asked = dot(way.data(), wanted_.data(), rows_), hardest = braking / kBrakingShare;
  double most = std::min(std::max(curve.acceleration(run.speed, run.lag, jerk), -hardest), asked);
  // The curve counts on braking that has built up, which a short move has no time for.
  const double last_jerk = jerk * kLastJerkShare / kEasingShare;
  const auto stops_short = [&](double acceleration) {
    return stopping_distance(run.speed, acceleration, kOwnBrakingShare * hardest, last_jerk) <=
           run.distance;
  };
  if (const double least = -std::min(hardest, std::sqrt(2 * last_jerk * std::max(run.speed, 0.0)));
      most > least && !stops_short(most))
    most = greatest_that(stops_short, least, most);
  const double excess = asked - most;
  if (excess <= 0) return;
  add_scaled(wanted_.data(), -excess, way.data(), rows_);
  if (curve.slope < kHeldGain * run.gain && braking * run.gain > jerk)
    progress_[priority].held_by = by;
}

// Makes as much of a change in the rows' acceleration as a share of the jerk that is left allows.
void Easing::change_by(const Vector& change, double jerk_share, LimitRow& held_by) {
  const Bounded& joints = *cycle_.joints;
  freedom_.solve(change.data(), motion_.data());
  double share = 1;
  for (int j = 0; j < joints_; ++j) {
    const int side = motion_[j] > 0 ? 1 : -1;
    const double used = side * (acceleration_[j] - joints.last_acceleration[j]);
    const double left = jerk_share * std::max(joints.max_jerk[j] * cycle_.dt - used, 0.0);
    if (left >= share * std::abs(motion_[j]) - kTinyRate) continue;
    share = left / std::abs(motion_[j]);
    if (held_by.priority < 0) held_by = {0, j, side, kJerk};
  }
  add_scaled(acceleration_.data(), share, motion_.data(), joints_);
  add_scaled(asked_.data(), share, change.data(), rows_);
}

// Scaling would halt a task at a wall, along which it should slide.
void Easing::keep_position_limits(int priority) {
  bool passed = false;
  for (int above = 0; above <= priority && !passed; ++above) {
    const Bounded& rows = priorities_[above].bounded;
    for (int i = 0; i < rows.rows && !passed; ++i) {
      if (rows.idle(i)) continue;
      const double own = rows.rate(i, acceleration_.data());
      passed = (own < firm_[above].lower[i] && rows.lower_limit[i] == kPosition) ||
               (own > firm_[above].upper[i] && rows.upper_limit[i] == kPosition);
    }
  }
  WarmStart& start = starts_[priority];
  if (!passed) return void(start.warm = false);
  solver_.limit_iterations(iterations_left_);
  solver_.project(levels_.data(), priority + 1, freedom_.subspace(kLeastDamping),
                  acceleration_.data(), start);
  iterations_left_ -= solver_.iterations();
  for (int j = 0; j < joints_; ++j) motion_[j] = solver_.u()[j] - acceleration_[j];
  add_scaled(acceleration_.data(), 1, motion_.data(), joints_);
  for (int i = 0; i < rows_; ++i)
    asked_[i] += dot(&priorities_[priority].tracked.A[i * joints_], motion_.data(), joints_);
}

void Easing::split(const Vector& whole) {
  const double length = dot(heading_.data(), whole.data(), rows_);
  for (int i = 0; i < rows_; ++i)
    along_[i] = length * heading_[i], across_[i] = whole[i] - along_[i];
}

void Easing::ease_preference(Vector& preferred, double damping) {
  for (int j = 0; j < joints_; ++j) preferred[j] -= cycle_.velocity[j];
  freedom_.keep_free_part(preferred.data(), motion_.data());
  LimitRow unused;
  const double gain = gain_for(motion_, 1 / damping, unused);
  for (int j = 0; j < joints_; ++j)
    preferred[j] = cycle_.second_order ? gain * preferred[j]
                                       : cycle_.velocity[j] + gain * preferred[j] * cycle_.dt;
}

}  // namespace esns
