#include "planner.hpp"

#include <utility>

namespace esns {
namespace {

int most_rows(const std::vector<Priority>& priorities) {
  int most = 0;
  for (const Priority& p : priorities) most = std::max({most, p.tracked.most_rows, p.bounded.rows});
  return most;
}

// A priority's goals. A light task's progress hardly shows in the weighted error, and a heavy one's
// may raise the plain error, so both count.
enum : int { kReturning, kTracking, kWeightedTracking, kGoalsPerPriority };

double weighted_error(const Tracked& task) {
  double squares = 0;
  for (int i = 0; task.weighted && i < task.rows; ++i)
    squares += square(task.scale[i] * task.error[i]);
  return std::sqrt(squares);
}

}  // namespace

Planner::Pursuit::Pursuit(int joints, const Priority& rows)
    : nudge(joints, rows.tracked.most_rows), tracking(joints), returning(joints),
      last_feedback(rows.tracked.most_rows), last_return(rows.bounded.rows) {
  for (Vector* v : {&plan.velocity, &plan.miss, &plan.acceleration})
    v->resize(rows.tracked.most_rows);
  plan.free_rows.resize(rows.tracked.jacobian.size());
}

Planner::Planner(int joints, std::vector<Priority>& priorities)
    : joints_(joints), priorities_(priorities), reach_(joints, most_rows(priorities), priorities),
      settling_(kGoalsPerPriority * priorities.size()),
      errors_(kGoalsPerPriority * priorities.size()), nudge_(joints),
      returning_rows_(most_rows(priorities) * joints) {
  for (Vector* v : {&feedforward_, &feedback_, &last_return_}) v->resize(most_rows(priorities));
  returning_.reserve(most_rows(priorities));
  for (const Priority& priority : priorities) {
    Pursuit& pursuit = pursuits_.emplace_back(joints, priority);
    for (Memory* memory : {&pursuit.tracking, &pursuit.returning})
      reach_.reserve(int(pursuits_.size()) - 1, *memory);
  }
  reset();
}

void Planner::reset() {
  starting_ = true;
  for (Pursuit& pursuit : pursuits_) {
    pursuit.nudge.reset();
    pursuit.tracking.reset();
    pursuit.returning.reset();
    std::fill(pursuit.last_return.begin(), pursuit.last_return.end(), 0);
  }
}

void Planner::rescale(double ratio) {
  for (Pursuit& pursuit : pursuits_)
    for (Vector* rates : {&pursuit.last_feedback, &pursuit.last_return})
      for (double& rate : *rates) rate *= ratio;
}

void Planner::plan(const Cycle& cycle, bool targets_moved, int iterations) {
  cycle_ = cycle;
  if (targets_moved || starting_) settling_.wake(turning_time());
  reach_.begin_cycle(cycle.dt, iterations);
  std::fill(nudge_.begin(), nudge_.end(), 0);
  first_blocked_ = errors_.size();
  // From 1, as a joint can always go back to its range.
  for (int priority = 1; priority < int(priorities_.size()); ++priority) {
    plan_return(priority);
    if (priorities_[priority].tracked.rows > 0) {
      plan_tracking(priority);
    } else {
      std::fill_n(&errors_[kGoalsPerPriority * priority + kTracking], 2, 0.0);
      pursuits_[priority].plan.clear();
    }
  }
  settling_.observe(errors_, first_blocked_, patience(), cycle.pace * cycle.dt);
  starting_ = paused_ = false;
}

// A limit that has been passed is a goal like any other, and may be out of reach. Each such row
// is asked for the return that is worthwhile, and never for more than `bound_rates` wanted.
void Planner::plan_return(int priority) {
  Bounded& limits = priorities_[priority].bounded;
  Pursuit& pursuit = pursuits_[priority];
  const int number = kGoalsPerPriority * priority + kReturning;
  returning_.clear();
  double squared_excess = 0;
  for (int i = 0; i < limits.rows; ++i) {
    const double last = std::exchange(pursuit.last_return[i], 0);
    // A moving limit is never relaxed: it would run the robot over.
    if (limits.idle(i) || limits.shift_velocity[i] != 0) continue;
    const double below = limits.least[i] - limits.value[i],
                 above = limits.value[i] - limits.most[i];
    if (below <= 0 && above <= 0) continue;
    const int k = returning_.size();
    returning_.push_back(i);
    squared_excess += square(std::max(below, above));
    std::copy_n(limits.row(i), joints_, &returning_rows_[k * joints_]);
    feedback_[k] = below > 0 ? limits.slowest[i] : limits.fastest[i];
    last_return_[k] = last;
    feedforward_[k] = 0;
  }
  errors_[number] = std::sqrt(squared_excess);
  const int rows = returning_.size();
  if (rows == 0) return;

  const double gain = norm(feedback_.data(), rows) / errors_[number] + kTinyRate;
  const Goal goal{priority,
                  rows,
                  returning_rows_.data(),
                  feedforward_.data(),
                  feedback_.data(),
                  last_return_.data(),
                  gain,
                  pursuit.returning.stops.data()};
  relax_returns(limits, feedforward_.data());  // no worse than now, while the best is sought
  const double miss = reach_.pursue(goal, agility(number), pursuit.returning);
  settling_.note_rate(number, errors_[number], reach_.own_rate(goal) / cycle_.pace);
  relax_returns(limits, feedback_.data());
  const bool swings =
      reach_.freedom.size() < joints_ && settling_.has_lost_ground(number, errors_[number]);
  if (swings || miss > kBlockedMiss * norm(reach_.wanted.data(), rows) + kTinyRate)
    first_blocked_ = std::min(first_blocked_, number);
  for (int k = 0; k < rows; ++k) pursuit.last_return[returning_[k]] = reach_.paced[k];
  // Here it counts as near if the singularity would come before the limit is regained.
  const double near = std::max(kNearSingular, std::sqrt(kCurvature * errors_[number]));
  if (errors_[number] > kNoticeableExcess && nearly_singular(near)) pin_joints(goal);
}

// Asks each passed row for the rate that the plan gives it, but for no more than `most`.
void Planner::relax_returns(Bounded& limits, const double* most) {
  for (size_t k = 0; k < returning_.size(); ++k) {
    const int i = returning_[k];
    const double rate = limits.rate(i, reach_.velocity.data());
    if (limits.value[i] < limits.least[i])
      limits.slowest[i] = std::min({rate, most[k], limits.fastest[i]});
    else
      limits.fastest[i] = std::max({rate, most[k], limits.slowest[i]});
  }
}

void Planner::plan_tracking(int priority) {
  const Tracked& task = priorities_[priority].tracked;
  Pursuit& pursuit = pursuits_[priority];
  const int number = kGoalsPerPriority * priority + kTracking,
            weighted = kGoalsPerPriority * priority + kWeightedTracking;
  const double error = norm(task.error.data(), task.rows);
  errors_[number] = std::sqrt(square(error) + task.sprung_squares);
  // A posture would undo a nudge from above, so a priority that wants every joint gives way.
  const bool gives_way = task.rows >= reach_.freedom.size();
  for (int i = 0; i < task.rows; ++i) {
    feedback_[i] = stable_gain(task.gain[i], cycle_.dt) * task.error[i];
    feedforward_[i] = task.velocity[i] + (gives_way ? dot(task.row(i), nudge_.data(), joints_) : 0);
    if (!starting_ && !task.rearranged) continue;
    // This may be in mid-motion. An error that is only rounding must count as none.
    const double beyond_reference = dot(task.row(i), cycle_.velocity, joints_) - task.velocity[i];
    pursuit.last_feedback[i] = error > kTinyRate && !paused_ ? beyond_reference : 0;
  }
  const double gain = error > kTinyRate ? norm(feedback_.data(), task.rows) / error : 1;
  const Goal goal{priority,
                  task.rows,
                  task.jacobian.data(),
                  feedforward_.data(),
                  feedback_.data(),
                  pursuit.last_feedback.data(),
                  gain,
                  pursuit.tracking.stops.data(),
                  task.weighted ? task.scale.data() : nullptr};
  double miss = reach_.pursue(goal, agility(number), pursuit.tracking);
  std::copy_n(reach_.miss.data(), task.rows, pursuit.plan.miss.data());
  if (miss > kExactMiss * norm(reach_.wanted.data(), task.rows) + kTinyRate)
    if (const double share = share_within_twist(task, goal); share < 1)
      miss = reach_.slow(goal, share, pursuit.tracking);
  const bool slowed = (cycle_.second_order || cycle_.limits_jerk()) &&
                      reach_.keep_task_speeds(goal, pursuit.tracking) < 1;
  if (slowed) miss = norm(reach_.miss.data(), task.rows);
  // Weights settle conflicts. They have no bearing on what is singular, or on what is left free.
  if (task.weighted) reach_.freedom.consider(goal.jacobian, goal.rows);
  errors_[weighted] = weighted_error(task);
  const double own_rate = reach_.own_rate(goal) / cycle_.pace;
  for (const int each : {number, weighted}) settling_.note_rate(each, errors_[each], own_rate);
  pursuit.plan.resting = settling_.rests(number, errors_[number]);
  note_acceleration(priority, slowed);
  describe(priority, miss);
  if (pursuit.plan.blocked > 0) first_blocked_ = std::min(first_blocked_, number);
  nudge_if_stuck(goal);
  if (priority + 1 == static_cast<int>(priorities_.size())) return;
  const bool strains = held_back(goal, miss) && nearly_singular(kNearSingular);
  reach_.freedom.pin();
  if (strains) pin_joints(goal);
}

// What a limit adds to the reference's own acceleration, from the change since the last cycle.
void Planner::note_acceleration(int priority, bool slowed) {
  const Tracked& task = priorities_[priority].tracked;
  Pursuit& pursuit = pursuits_[priority];
  Plan& plan = pursuit.plan;
  for (int i = 0; i < task.rows; ++i) {
    const double last = std::exchange(pursuit.last_feedback[i], reach_.paced[i]);
    plan.acceleration[i] = reach_.paced_by.priority < 0 ? 0 : (reach_.paced[i] - last) / cycle_.dt;
    if (!slowed) continue;
    const double change = starting_ || task.rearranged ? 0 : reach_.wanted[i] - plan.velocity[i];
    plan.acceleration[i] = change / cycle_.dt - task.acceleration[i];
  }
}

// Least squares would trade metres for radians. This is the share of the motion in which no part
// of a twist is faster than asked.
double Planner::share_within_twist(const Tracked& task, const Goal& goal) const {
  const int* parts = task.part.data();
  double share = 1;
  for (int first = 0; first < task.rows; ++first) {
    if (parts[first] == 0 || std::find(parts, parts + first, parts[first]) != parts + first)
      continue;
    double asked = 0, rate = 0;
    for (int i = first; i < task.rows; ++i) {
      if (parts[i] != parts[first]) continue;
      asked += square(task.velocity[i]);
      rate += square(reach_.own_rate(goal, i));
    }
    if (rate > asked) share = std::min(share, std::sqrt(asked / rate));
  }
  return share;
}

double Planner::agility(int goal) const {
  const double most = std::min(kAgility, stable_gain(kInfinity, cycle_.dt) / 2);
  return cycle_.pace * most * settling_.strength(goal, errors_[goal]);
}

void Planner::describe(int priority, double miss) {
  const Tracked& task = priorities_[priority].tracked;
  Plan& plan = pursuits_[priority].plan;
  const double wanted = norm(reach_.wanted.data(), task.rows);
  const double excess = miss - kExactMiss * wanted - kTinyRate;
  plan.blocked = excess <= 0 ? 0 : std::min(1.0, excess / (kBlockedMiss * wanted));
  plan.at_limit = reach_.at_limit;
  plan.paced_by = reach_.paced_by;
  plan.outnumbered = reach_.freedom.overdetermined();
  std::copy_n(reach_.wanted.data(), task.rows, plan.velocity.data());
  if (plan.blocked > 0)
    for (int i = 0; i < task.rows; ++i) reach_.freedom.free_row(i, &plan.free_rows[i * joints_]);

  // As for the solver's scale, directions that higher priorities have taken do not count.
  const bool count_miss = plan.blocked > 0 && !plan.outnumbered;
  double asked = 0, lost = 0;
  for (int i = 0; i < task.rows; ++i) {
    const double unshaped = feedforward_[i] + feedback_[i];
    asked += square(unshaped);
    lost += unshaped * (unshaped - reach_.wanted[i] + (count_miss ? reach_.miss[i] : 0));
  }
  const bool noticeable = lost > kNoticeableRate * std::sqrt(asked);
  plan.share = noticeable ? std::max(0.0, 1 - lost / asked) : 1;
}

void Planner::nudge_if_stuck(const Goal& goal) {
  Pursuit& pursuit = pursuits_[goal.priority];
  const bool stuck =
      pursuit.plan.blocked == 1 && norm(reach_.miss.data(), goal.rows) > kNoticeableRate;
  if (pursuit.plan.outnumbered || strength() < 1) return;
  if (pursuit.plan.blocked == 0) pursuit.nudge.rearm();
  if (stuck && pursuit.nudge.watch(reach_.freedom, reach_.miss.data(), goal.rows))
    settling_.wait_longer();
  if (const double* push = pursuit.nudge.push(goal, reach_.freedom, cycle_)) {
    add_scaled(nudge_.data(), 1, push, joints_);
    add_scaled(reach_.velocity.data(), 1, push, joints_);
  }
}

bool Planner::held_back(const Goal& goal, double miss) const {
  const double asked = norm(goal.feedback, goal.rows);
  return asked > cycle_.pace * kStrainingRate &&
         norm(reach_.paced.data(), goal.rows) - miss < asked / 2;
}

// A direction that is lacking everywhere, as between two tasks in conflict, is no singularity.
bool Planner::nearly_singular(double threshold) {
  const int weak = reach_.freedom.count_below(threshold);
  return weak > 0 && weak > reach_.freedom.count_below(kNoDirection);
}

// Near a singularity, motion that a goal does not feel at first order soon costs it dearly at
// second order. So its joints are not lent to lower priorities while it strains there.
void Planner::pin_joints(const Goal& goal) {
  for (int j = 0; j < joints_; ++j)
    if (goal.uses(j, joints_, kTinyRate)) reach_.freedom.pin_joint(j);
}

double Planner::turning_time() const {
  double stopping = 0;
  for (int j = 0; j < joints_; ++j)
    stopping =
        std::max(stopping, std::abs(cycle_.velocity[j]) / cycle_.joints->usable_acceleration[j]);
  const Bounded& joints = *cycle_.joints;
  for (int j = 0; j < int(joints.max_jerk.size()); ++j) {
    const double jerk = kEasingShare * joints.max_jerk[j];
    stopping = std::max(stopping, std::abs(joints.last_acceleration[j]) / jerk +
                                      std::sqrt(std::abs(cycle_.velocity[j]) / jerk));
  }
  return std::min(cycle_.pace * kTurningTimes * stopping, kLongestTurn);
}

double Planner::patience() const {
  double least_gain = kInfinity;
  for (const Priority& priority : priorities_)
    for (int i = 0; i < priority.tracked.rows; ++i)
      least_gain = std::min(least_gain, priority.tracked.gain[i]);
  return std::max(kLeastPatience, cycle_.pace * kPatienceInTimeConstants / least_gain);
}

int Planner::blocking_side(int priority, int above, int row) const {
  const Pursuit& pursuit = pursuits_[priority];
  const bool blocked = pursuit.plan.at_limit && pursuit.plan.blocked > 0;
  return blocked ? pursuit.tracking.start.sides[above][row] : 0;
}

}  // namespace esns
