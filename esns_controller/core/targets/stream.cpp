#include "stream.hpp"

namespace esns {
namespace {

// s. Targets that are further apart are single ones. It lets a stream at 10 Hz lose a pose.
constexpr double kLongestGap = 0.3;
// m or rad. A smaller step repeats the pose, and a reference this near has arrived.
constexpr double kUnchanged = 1e-9, kArrived = 1e-8;
// s. How far ahead on the line the lags aim, and how far back the line looks. More of either is
// smoother, but swings wider when the sender stops or turns.
constexpr double kLead = 0.02, kLookBack = 0.02;
// Of the lags' pole, while a pose is overdue. Stopping in time then matters more than smoothness.
constexpr double kHaste = 1.3;
// s of travel by which the last pose may always be passed. Half the period of a fast stream is too
// little for any arm to stop in, and would only be bought with lag.
constexpr double kLeastPassing = 0.01;
// s of travel that a stop loses while its deceleration builds up.
constexpr double kOnset = 0.004;
// Of the joints' acceleration limits. At the limits themselves the solver would swing idle joints.
constexpr double kMostLoad = 0.97;
// s. About the longest that the joints need to stop from a motion that is fed forward.
constexpr double kLongestStop = 0.15;
// A step is a jump if it is this many times as fast as any of late, and as the one before.
constexpr double kSudden = 3;
// s. Longer than a hand takes to turn round, so that moving off again is no jump.
constexpr double kOfLate = 0.5;
// Of the way that the sender usually goes within the lag. A line that misses the next pose by less
// is trusted, and one that misses it by all of that way predicts nothing.
constexpr double kForeseen = 0.7;
// s. How often the robot's posture is looked at. It changes little meanwhile.
constexpr double kJudgingPeriod = 0.01;

}  // namespace

Stream::Stream(const Subject& subject, std::optional<double> smoothing)
    : subject_(subject), smoothing_(smoothing), state_{Reference(subject.space),
                                                       Vector(subject.space.value_size),
                                                       Vector(subject.space.value_size),
                                                       std::vector<Axis>(subject.space.rate_size),
                                                       {}},
      means_(subject.limits, subject.quantity->tracked_rows), step_(subject.space.rate_size),
      sender_(subject.space), tracking_(subject.robot.size, subject.quantity->tracked_rows) {
  const Space& space = subject.space;
  const int size = space.is_pose ? 3 : space.rate_size;
  for (int first = 0; first < space.rate_size; first += size)
    state_.channels.push_back({first, size, Cadence()});
}

void Stream::hear(const Vector& old) {
  if (smoothing_ != 0 && !std::exchange(state_.heard, true)) state_.last_goal = old;
}

void Stream::end() {
  state_.heard = state_.flowing = false;
  state_.silence = kInfinity;
}

void Stream::take_over(const Stream& old) {
  state_ = old.state_;
  if (smoothing_ == 0) end();
}

bool Stream::update(const Vector& goal, double dt) {
  State& s = state_;
  if (std::exchange(s.heard, false)) receive(goal);
  s.silence += dt;
  if (!s.flowing) return false;

  s.reference.position = s.next;
  subject_.space.difference(goal.data(), s.next.data(), step_.data());
  s.flowing = !has_arrived();
  if (!s.flowing) return false;
  since_judged_ += dt;
  if (since_judged_ >= kJudgingPeriod) judge_share();
  for (Channel& channel : s.channels) pull(channel, dt);
  advance(dt);
  return true;
}

// ---- Taking in a pose ----

// Poses that come within one cycle count as one. A pose that is only repeated has no part in the
// stream's rate, as a loop may pass on the latest of a slower source.
void Stream::receive(const Vector& goal) {
  State& s = state_;
  const double silence = std::exchange(s.silence, 0);
  if (silence > longest_gap()) {
    s.flowing = false;
    return;
  }
  subject_.space.difference(goal.data(), s.last_goal.data(), step_.data());
  for (Channel& channel : s.channels) {
    if (norm(&step_[channel.first], channel.size) <= kUnchanged) continue;
    if (!s.flowing) begin(silence);
    const double gap = std::exchange(channel.age, 0);
    if (gap > channel.cadence.pause()) {
      channel.usual_speed = 0;
      for (int i = channel.first; i < channel.first + channel.size; ++i)
        s.axes[i].place = s.axes[i].slope = 0;
    }
    if (gap > longest_gap())
      channel.cadence = Cadence(silence), channel.last_speed = 0;
    else
      channel.cadence.observe(gap);
    if (is_motion(channel, gap)) fit(channel, gap);
  }
  if (s.flowing) leap_if_far();
}

void Stream::begin(double silence) {
  State& s = state_;
  s.flowing = true, s.strained = 0, s.next = s.last_goal;
  since_judged_ = kInfinity;
  std::fill(s.axes.begin(), s.axes.end(), Axis());
  for (Channel& channel : s.channels) channel = {channel.first, channel.size, Cadence(silence)};
}

// Otherwise the step is a jump, which takes the line along as it is.
bool Stream::is_motion(Channel& channel, double gap) {
  double onward = 0;
  for (int i = channel.first; i < channel.first + channel.size; ++i)
    onward += step_[i] * std::exchange(state_.axes[i].last_step, step_[i]);
  const double period = channel.cadence.period();
  const double time = gap > channel.cadence.pause() ? period : std::max(gap, period);
  const double speed = norm(&step_[channel.first], channel.size) / time;
  const double before = std::exchange(channel.last_speed, speed);
  const bool moves =
      speed < kSudden * channel.usual_speed || (onward > 0 && speed < kSudden * before);
  channel.usual_speed = std::max(channel.usual_speed * std::exp(-gap / kOfLate), moves ? speed : 0);
  return moves;
}

// Takes a step of motion out of `step_`, by least squares in which older poses count less.
void Stream::fit(Channel& channel, double gap) {
  const double kept = std::exp(-gap / kLookBack);
  const double span = std::max(gap, channel.cadence.period() / 2);
  double squares = 0;
  for (int i = channel.first; i < channel.first + channel.size; ++i) {
    Axis& axis = state_.axes[i];
    const double surprise = step_[i] - axis.place - axis.slope * gap;
    axis.place = -square(kept) * surprise;
    axis.slope += square(1 - kept) * surprise / span;
    axis.new_motion = std::exchange(step_[i], 0);
    squares += square(surprise);
  }
  const double missed = std::sqrt(squares) / (channel.usual_speed * channel.cadence.lag());
  channel.trust = std::clamp((1 - missed) / (1 - kForeseen), 0.0, 1.0);
  since_judged_ += gap;
}

// Smoothing a jump that the planner paces anyway would only draw out a stray pose. `step_` holds
// the jump.
void Stream::leap_if_far() {
  if (!any(step_.data(), int(step_.size()))) return;
  State& s = state_;
  sender_.position = s.next, sender_.velocity = step_;
  subject_.quantity->track(sender_, tracking_);
  means_.factorise(tracking_.jacobian);
  if (means_.most_times(tracking_.wanted, subject_.limits.usable_acceleration) <
      square(subject_.gain))
    subject_.space.advance(s.next.data(), step_.data(), 1, s.next.data());
}

// ---- What the robot can do ----

// What is not fed forward adds to the lag, and so to the room for stopping. All are times of
// travel at the sender's speed.
void Stream::judge_share() {
  State& s = state_;
  since_judged_ = 0;
  sender_.position = s.next;
  double room = kInfinity, added = kInfinity;
  for (const Channel& channel : s.channels) {
    const Cadence& cadence = channel.cadence;
    const bool moves = channel.age <= cadence.pause();
    for (int i = channel.first; i < channel.first + channel.size; ++i)
      sender_.velocity[i] = moves ? s.axes[i].slope : 0;
    if (!moves) continue;
    const double behind = std::max(lag(channel), cadence.lag()) - cadence.patience();
    room = std::min(room, behind + std::max(cadence.period() / 2 - kOnset, kLeastPassing));
    added = std::min(added, kLead + cadence.period() / 2 + 1 / subject_.gain);
  }
  turn_with_free_axis(subject_, sender_);
  subject_.quantity->track(sender_, tracking_);
  means_.factorise(tracking_.jacobian);
  // A robot that is held back, or on its way from afar, has no use for the sender's motion either.
  const JointLimits& limits = subject_.limits;
  const double stopping =
      std::max(1 / means_.most_times(tracking_.wanted, limits.usable_acceleration),
               subject_.gain / means_.most_times(tracking_.value, limits.usable_acceleration)) /
      2;
  s.share = std::min(stopping > room ? std::max(1 - (stopping - room) / added, 0.0) : 1,
                     square(means_.most_times(tracking_.wanted, limits.velocity)));
}

// Of the acceleration fed forward, so that a hard stop keeps its line. It holds back only briefly:
// near a singularity the joints afford nothing, and the reference would never stop.
double Stream::affordable_share(double dt) {
  const Vector& limits = subject_.limits.usable_acceleration;
  const double share = kMostLoad * means_.most_times(tracking_.acceleration, limits);
  double& strained = state_.strained;
  strained = std::clamp(strained + (share < 1 ? dt : -dt), 0.0, 2 * kLongestStop);
  return strained < kLongestStop ? std::min(share, 1.0) : 1;
}

// ---- Moving the reference ----

// `step_` holds the way from the reference to the goal.
void Stream::pull(Channel& channel, double dt) {
  State& s = state_;
  const bool overdue = channel.age > channel.cadence.patience();
  const double share = s.share * channel.trust;
  const double pole = (overdue ? kHaste : 1) * 4 / (lag(channel) + kLead);
  for (int i = channel.first; i < channel.first + channel.size; ++i) {
    Axis& axis = s.axes[i];
    const double aim = overdue ? 0 : share * (axis.place + axis.slope * (channel.age + dt + kLead));
    axis.to_feed += share * std::exchange(axis.new_motion, 0) + aim - std::exchange(axis.aim, aim);
    axis.whole.pull(step_[i] + aim, pole, dt);
    axis.fed.pull(axis.to_feed, pole, dt);
    s.reference.velocity[i] = axis.fed.velocity;
    s.reference.acceleration[i] = axis.fed.acceleration;
  }
  channel.age += dt;
}

void Stream::advance(double dt) {
  State& s = state_;
  turn_with_free_axis(subject_, s.reference);
  subject_.quantity->track(s.reference, tracking_);
  const double kept = affordable_share(dt);
  for (std::size_t i = 0; i < s.axes.size(); ++i) {
    Axis& axis = s.axes[i];
    const double spared = (1 - kept) * axis.fed.acceleration;
    axis.whole.advance(spared, dt), axis.fed.advance(spared, dt);
    axis.to_feed -= axis.fed.velocity * dt;
    step_[i] = axis.whole.velocity;
    s.reference.acceleration[i] *= kept;
    // At second order the velocity is that at the start of the cycle.
    if (!subject_.second_order) s.reference.velocity[i] += s.reference.acceleration[i] * dt;
  }
  subject_.space.advance(s.next.data(), step_.data(), dt, s.next.data());
}

// An implicit step, which is stable in a cycle of any length.
void Stream::Lags::pull(double distance, double pole, double dt) {
  const double a = acceleration + jerk * dt, v = velocity + a * dt;
  const double snap =
      pole * (pole * (pole * (pole * (distance - v * dt) - 4 * v) - 6 * a) - 4 * jerk);
  jerk += dt * snap / square(square(1 + pole * dt));
  acceleration += dt * jerk;
}

void Stream::Lags::advance(double spared_acceleration, double dt) {
  jerk -= spared_acceleration / dt;
  acceleration -= spared_acceleration;
  velocity += acceleration * dt;
}

bool Stream::has_arrived() const {
  const auto is_recent = [&](const Channel& channel) { return channel.age <= longest_gap(); };
  const auto moves = [](const Axis& axis) { return std::abs(axis.whole.velocity) > kArrived; };
  return std::none_of(state_.channels.begin(), state_.channels.end(), is_recent) &&
         std::none_of(state_.axes.begin(), state_.axes.end(), moves) &&
         norm(step_.data(), int(step_.size())) < kArrived;
}

double Stream::longest_gap() const { return std::max(kLongestGap, smoothing_.value_or(0)); }

}  // namespace esns
