#include "pace.hpp"

#include "jerk.hpp"

namespace esns {
namespace {

// Lowers the share of a joint velocity to what one kind of limit allows.
template <class Most>
void cap(Share& share, const std::vector<Priority>& priorities, const Goal& goal,
         const Vector& motion, Limit limit, Most most) {
  for (int priority = 0; priority <= goal.priority; ++priority) {
    const Bounded& rows = priorities[priority].bounded;
    // A task's velocity limit is left to the solver, which may meet it through redundancy.
    if (limit == kVelocity && !rows.are_joints) return;
    const Vector& limits = limit == kVelocity ? rows.max_velocity : rows.usable_acceleration;
    for (int i = 0; i < rows.rows; ++i) {
      if (limits[i] == kInfinity || rows.idle(i)) continue;
      // A joint that stands at the end of its range will not make its part of the motion.
      if (rows.are_joints && goal.stops[i] != 0) continue;
      const double rate = rows.rate(i, motion.data()), speed = std::abs(rate);
      if (const double allowed = most(limits[i], speed); allowed < share.value * speed * (1 - 1e-9))
        share = {allowed / speed, {priority, i, rate > 0 ? 1 : -1, limit}};
    }
  }
}

// The same for the jerk limit, which makes both the target and the singularity slower to stop at.
void cap_by_jerk(Share& share, const Bounded& joints, const Goal& goal, const Vector& motion,
                 double room) {
  for (int j = 0; j < int(joints.max_jerk.size()); ++j) {
    const double speed = std::abs(motion[j]), jerk = kEasingShare * joints.max_jerk[j];
    if (goal.stops[j] != 0 || speed < kTinyRate) continue;
    const double braking = kBrakingShare * joints.usable_acceleration[j];
    const double allowed =
        std::min(eased_approach(speed / goal.gain, goal.gain, braking, jerk).speed,
                 std::cbrt(jerk * square(speed * room)));
    if (allowed >= share.value * speed * (1 - 1e-9)) continue;
    const bool matters = allowed < share.value * speed * (1 - kBlockedMiss) || share.value == 1;
    share = {allowed / speed,
             matters ? LimitRow{0, j, motion[j] > 0 ? 1 : -1, kJerk} : share.set_by};
  }
}

}  // namespace

// Of the goal's `rates`, by whichever joints make them soonest.
template <class ShareOf>
Share Pace::best_share(const Goal& goal, Freedom& freedom, const double* rates, ShareOf share_of) {
  freedom.solve(rates, step_.data());
  return sparing_.best_pace(
      step_, share_of, [&](double* motion) { freedom.keep_idle_part(motion); },
      [&](const Vector& motion) { return feels_no_difference(goal, motion); });
}

LimitRow Pace::limit_feedback(const Goal& goal, const std::vector<Priority>& priorities,
                              Freedom& freedom, double dt, double* paced) {
  const double* last = goal.last_feedback;
  const Share speed = best_share(goal, freedom, goal.feedback, [&](const Vector& motion) {
    double room = room_before_singularity(goal, motion);
    // A wrist's turning hides an elbow that is nearly straight. Without a jerk limit the elbow can
    // still be stopped late; with one it would swing to and fro through the singularity.
    if (!priorities.front().bounded.max_jerk.empty())
      room = std::min(
          room, freedom.weakest_along(step_.data()) / (kCurvature * norm(motion.data(), joints_)));
    Share share;
    cap(share, priorities, goal, motion, kVelocity,
        [](double limit, double) { return kSpeedShare * limit; });
    cap(share, priorities, goal, motion, kAcceleration, [&](double limit, double rate) {
      const double braking = kBrakingShare * limit;
      return std::min(approach_speed(rate / goal.gain, goal.gain, braking),
                      std::sqrt(2 * braking * rate * room));
    });
    cap_by_jerk(share, priorities.front().bounded, goal, motion, room);
    return share;
  });

  for (int i = 0; i < goal.rows; ++i) change_[i] = speed.value * goal.feedback[i] - last[i];
  Share change;
  if (!slowing_down(goal)) {
    change = best_share(goal, freedom, change_.data(), [&](const Vector& motion) {
      Share share;
      cap(share, priorities, goal, motion, kAcceleration,
          [&](double limit, double) { return kSpeedingUpShare * limit * dt; });
      return share;
    });
  }
  for (int i = 0; i < goal.rows; ++i) paced[i] = last[i] + change.value * change_[i];
  return change.value < 1 ? change.set_by : speed.set_by;
}

// Between `motion` and `step_`.
ESNS_VECTORISED bool Pace::feels_no_difference(const Goal& goal, const Vector& motion) const {
  double rates = 0, differences = 0;
  for (int i = 0; i < goal.rows; ++i) {
    const double* row = &goal.jacobian[i * joints_];
    const double rate = dot(row, step_.data(), joints_);
    rates += square(rate), differences += square(dot(row, motion.data(), joints_) - rate);
  }
  return differences <= square(kBlockedMiss) * rates;
}

// Slowing on the way to the goal is never put off: it would end in an overshoot.
bool Pace::slowing_down(const Goal& goal) const {
  const double* last = goal.last_feedback;
  const double lengths = norm(goal.feedback, goal.rows) * norm(last, goal.rows);
  return dot(goal.feedback, last, goal.rows) > kSameWay * lengths &&
         dot(change_.data(), last, goal.rows) < 0;
}

// For how many seconds a joint velocity could go on before its singular value is zero.
// A far target may lie beyond the edge of reach, and that edge has to be braked for as well.
ESNS_VECTORISED double Pace::room_before_singularity(const Goal& goal, const Vector& motion) const {
  double squared_rate = 0;
  for (int i = 0; i < goal.rows; ++i)
    squared_rate += square(dot(&goal.jacobian[i * joints_], motion.data(), joints_));
  const double squared_speed = dot(motion.data(), motion.data(), joints_);
  return squared_speed > 0 ? std::sqrt(squared_rate) / (kCurvature * squared_speed) : 0;
}

}  // namespace esns
