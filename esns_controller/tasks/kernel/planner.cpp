#include "planner.hpp"

#include <stdexcept>
#include <utility>

namespace esns::shaping {
namespace {

constexpr double kAgility = 30;  // joint speed allowed for each unit of singular value
// A miss between these shares of the wanted velocity takes a priority from exact to blocked.
constexpr double kExactMiss = 1e-4, kBlockedMiss = 0.02;
constexpr double kStray = 4e-4;
constexpr double kNoticeableRate = 1e-3;
constexpr double kStrainingRate = 0.01, kNoticeableExcess = 1e-3;
constexpr double kNearSingular = 0.08, kNoDirection = 1e-6;
constexpr double kLeastPatience = 0.75, kPatienceInTimeConstants = 3;

int most_rows(const std::vector<Priority>& priorities) {
  int most = 0;
  for (const Priority& p : priorities) most = std::max({most, p.tracked.rows, p.bounded.rows});
  return most;
}

}  // namespace

Planner::Pursuit::Pursuit(int joints, const Priority& rows)
    : nudge(joints, rows.tracked.rows), tracking(joints), returning(joints),
      last_feedback(rows.tracked.rows), last_return(rows.bounded.rows) {
  plan.velocity.resize(rows.tracked.rows);
  plan.miss.resize(rows.tracked.rows);
  plan.acceleration.resize(rows.tracked.rows);
  plan.free_rows.resize(rows.tracked.rows * joints);
}

Planner::Planner(int joints, std::vector<Priority>& priorities)
    : joints_(joints), priorities_(priorities), reach_(joints, most_rows(priorities), priorities),
      settling_(2 * priorities.size()), errors_(2 * priorities.size()), nudge_(joints),
      returning_rows_(most_rows(priorities) * joints) {
  for (Vector* v : {&feedforward_, &feedback_, &last_return_}) v->resize(most_rows(priorities));
  returning_.reserve(most_rows(priorities));
  for (const Priority& priority : priorities) pursuits_.emplace_back(joints, priority);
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

void Planner::plan(const Cycle& cycle, bool targets_moved) {
  cycle_ = cycle;
  if (targets_moved || starting_) settling_.wake(turning_time());
  reach_.begin_cycle(cycle.dt);
  std::fill(nudge_.begin(), nudge_.end(), 0);
  first_blocked_ = errors_.size();
  for (size_t priority = 0; priority < priorities_.size(); ++priority) {
    reach_.begin_priority(priority);
    if (priority > 0) plan_return(priority);  // a joint can always go back
    if (priorities_[priority].tracked.rows > 0) plan_tracking(priority);
  }
  settling_.observe(errors_, first_blocked_, patience(), cycle.dt);
  starting_ = false;
}

// A limit that has been passed is a goal like any other, and may be out of reach. Each such row
// is asked for the return that is worthwhile, and never for more than `bound_rates` wanted.
void Planner::plan_return(int priority) {
  Bounded& limits = priorities_[priority].bounded;
  Pursuit& pursuit = pursuits_[priority];
  const int number = 2 * priority;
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
  settling_.note_rate(number, errors_[number], reach_.own_rate(goal));
  relax_returns(limits, feedback_.data());
  if (miss > kBlockedMiss * norm(reach_.wanted.data(), rows) + kTinyRate)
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
  const int number = 2 * priority + 1;
  const double error = errors_[number] = norm(task.error.data(), task.rows);
  if (!std::isfinite(error)) throw std::invalid_argument("a tracked quantity is not finite");
  // A posture would undo a nudge from above, so a priority that wants every joint gives way.
  const bool gives_way = task.rows >= reach_.freedom.size();
  for (int i = 0; i < task.rows; ++i) {
    feedback_[i] = stable_gain(task.gain[i], cycle_.dt) * task.error[i];
    feedforward_[i] = task.velocity[i] + (gives_way ? dot(task.row(i), nudge_.data(), joints_) : 0);
    if (!starting_) continue;
    // This may be in mid-motion, from another stack.
    const double beyond_reference = dot(task.row(i), cycle_.velocity, joints_) - task.velocity[i];
    pursuit.last_feedback[i] = error > 0 ? beyond_reference : 0;
  }
  const double gain = error > 0 ? norm(feedback_.data(), task.rows) / error : 1;
  const Goal goal{priority,
                  task.rows,
                  task.jacobian.data(),
                  feedforward_.data(),
                  feedback_.data(),
                  pursuit.last_feedback.data(),
                  gain,
                  pursuit.tracking.stops.data()};
  double miss = reach_.pursue(goal, agility(number), pursuit.tracking);
  std::copy_n(reach_.miss.data(), task.rows, pursuit.plan.miss.data());
  if (miss > kExactMiss * norm(reach_.wanted.data(), task.rows) + kTinyRate)
    if (const double share = keep_parts(task, goal); share < 1) miss = reach_.slow(goal, share);
  settling_.note_rate(number, error, reach_.own_rate(goal));
  describe(priority, miss);
  for (int i = 0; i < task.rows; ++i) {
    const double last = std::exchange(pursuit.last_feedback[i], reach_.paced[i]);
    pursuit.plan.acceleration[i] =
        reach_.paced_by.priority < 0 ? 0 : (reach_.paced[i] - last) / cycle_.dt;
  }
  if (pursuit.plan.blocked > 0) first_blocked_ = std::min(first_blocked_, number);
  nudge_if_stuck(goal);
  if (priority + 1 == static_cast<int>(priorities_.size())) return;
  const bool strains = held_back(goal, miss) && nearly_singular(kNearSingular);
  reach_.freedom.pin();
  if (strains) pin_joints(goal);
}

// Least squares would trade metres for radians. This is the share of the motion in which no driven
// part of a twist is faster than asked, and no held part strays further than kStray.
double Planner::keep_parts(const Tracked& task, const Goal& goal) {
  double share = 1;
  for (int first = 0; first < task.rows; ++first) {
    const int* parts = task.part.data();
    if (parts[first] == 0 || std::find(parts, parts + first, parts[first]) != parts + first)
      continue;
    double asked = 0, rate = 0, error = 0, closing = 0;  // squares, and a product
    for (int i = first; i < task.rows; ++i) {
      if (parts[i] != parts[first]) continue;
      const double own = reach_.own_rate(goal, i);
      asked += square(task.velocity[i]), rate += square(own);
      error += square(goal.feedback[i]), closing += own * goal.feedback[i];
    }
    if (rate < square(kTinyRate)) continue;
    // The largest s with |feedback - s rate| within the radius.
    const double room = std::max(square(goal.gain * kStray) - error, 0.0);
    const double held = (closing + std::sqrt(square(closing) + rate * room)) / rate;
    share = std::min(share, asked > 0 ? std::sqrt(asked / rate) : held);
  }
  return share;
}

double Planner::agility(int goal) const {
  const double most = std::min(kAgility, stable_gain(kInfinity, cycle_.dt) / 2);
  return most * settling_.strength(goal, errors_[goal]);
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
  if (stuck && pursuit.nudge.watch(reach_.freedom, reach_.miss.data())) settling_.wait_longer();
  if (const double* push = pursuit.nudge.push(goal, reach_.freedom, cycle_)) {
    add_scaled(nudge_.data(), 1, push, joints_);
    add_scaled(reach_.velocity.data(), 1, push, joints_);
  }
}

bool Planner::held_back(const Goal& goal, double miss) const {
  const double asked = norm(goal.feedback, goal.rows);
  return asked > kStrainingRate && norm(reach_.paced.data(), goal.rows) - miss < asked / 2;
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

// Stopping takes v / a, and making up the lost ground as long again and more.
double Planner::turning_time() const {
  double stopping = 0;
  for (int j = 0; j < joints_; ++j)
    stopping =
        std::max(stopping, std::abs(cycle_.velocity[j]) / cycle_.joints->usable_acceleration[j]);
  return 3 * stopping;
}

double Planner::patience() const {
  double patience = kLeastPatience;
  for (const Priority& priority : priorities_)
    for (double gain : priority.tracked.gain)
      patience = std::max(patience, kPatienceInTimeConstants / gain);
  return patience;
}

std::vector<LimitRow> Planner::blocking_limits(int priority) const {
  std::vector<LimitRow> found;
  const Pursuit& pursuit = pursuits_[priority];
  if (!pursuit.plan.at_limit || pursuit.plan.blocked == 0) return found;
  for (int above = 0; above <= priority; ++above)
    for (int i = 0; i < priorities_[above].bounded.rows; ++i)
      if (const int side = pursuit.tracking.solver.saturation(above, i))
        found.push_back({above, i, side, kPosition});
  return found;
}

}  // namespace esns::shaping
