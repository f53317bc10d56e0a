#include "outlook.hpp"

#include "core/shaping/constants.hpp"

namespace esns {
namespace {

// s of real time. A bend within a cell is cut by the acceleration times its square: 0.1 mrad.
constexpr double kCellTime = 0.004;
// Cells that the longest stop takes at most, were its clock not slowed. Half of them do for it.
constexpr double kCellsAStop = 100;
// A cell whose velocity changes by this share is at a corner, and has to be so many times finer.
constexpr double kSharp = 0.3, kFiner = 8;
constexpr double kNarrowest = 1e-7;  // s of the track's time
// These cap a cycle's work. The cells are all there within a few cycles of a new track.
constexpr int kProbesACycle = 40, kRefreshedACycle = 4, kMostCellsAStep = 8, kHalvings = 16;
// Of the joints' limits, where the track asks for more than they give. The rest is for feedback,
// and for what the Jacobian's own change takes.
constexpr double kShare = 0.8, kHaltingShare = 0.9;
// Of a limit. A planner that has the same limits comes this near to them, from either side.
constexpr double kFeasible = 1.001;
// s in which a robot may gain its first speed. At second order it then falls behind by up to 1
// mrad.
constexpr double kStartingTime = 0.003;
// rad. The most that a robot falls behind, while its jerk limit turns an acceleration round.
constexpr double kLagOfJerk = 5e-4;

}  // namespace

Outlook::Outlook(const Subject& subject, Track& track)
    : subject_(subject), track_(track), least_duration_(kCellTime),
      before_(subject.space.value_size), after_(before_), along_(subject.quantity->tracked_rows),
      bend_(along_), probe_(subject.space), tracking_(subject.robot.size, int(along_.size())),
      means_(subject.limits, tracking_.rows) {
  const JointLimits& limits = subject.limits;
  for (int j = 0; j < subject.robot.size; ++j) {
    const double most = limits.usable_acceleration[j];
    const double eased = std::cbrt(6 * kLagOfJerk * square(kEasingShare * limits.jerk[j])) / 2;
    share_ = std::min(share_, eased / most);
  }
  share_ = std::min(share_, kShare);
  for (int j = 0; j < subject.robot.size; ++j)
    least_duration_ = std::max(
        least_duration_, limits.velocity[j] / limits.usable_acceleration[j] / share_ / kCellsAStop);
}

void Outlook::look(double time, double dt) {
  while (count_ > 0 && cell(0).start + cell(0).width <= time)
    first_ = (first_ + 1) % kCells, --count_;
  track_.at(time, probe_.position.data());
  subject_.quantity->track(probe_, tracking_);
  means_.factorise(tracking_.jacobian);
  for (int k = 0; k < std::min(kRefreshedACycle, count_); ++k)  // the Jacobian changes
    probe(cell(stale_ = (stale_ + 1) % count_));
  extend(time, std::max(least_duration_, dt / kMostCellsAStep));
  plan_braking();
}

void Outlook::extend(double time, double duration) {
  for (int probes = 0; count_ < kCells && !whole_ && probes < kProbesACycle; ++probes) {
    Cell& next = cell(count_);
    next.start = count_ > 0 ? cell(count_ - 1).start + cell(count_ - 1).width : time;
    next.width = width_ = std::min(width_, duration);
    next.gentle = gentle_;
    probe(next);
    const bool corner = next.most_x < 1 && next.per_x * next.width > kSharp * next.per_change;
    const double fitting = duration * std::sqrt(next.most_x) / (corner ? kFiner : 1);
    if (next.width > 2 * fitting && next.width > kNarrowest) {
      width_ /= 2;
      continue;
    }
    width_ = std::clamp(fitting, kNarrowest, 2 * width_);
    whole_ = next.start + next.width >= track_.end();
    ++count_;
    if (next.most_x < 1 && share_ < kShare && !gentle_) become_gentle();
  }
}

// Differences across the cell and its neighbours, so that no corner can hide between two cells.
void Outlook::probe(Cell& cell) {
  const Space& space = subject_.space;
  const double middle = cell.start + cell.width / 2;
  track_.at(middle - cell.width, before_.data());
  track_.at(middle, probe_.position.data());
  track_.at(middle + cell.width, after_.data());
  Vector &in = probe_.velocity, &out = probe_.acceleration;
  space.difference(probe_.position.data(), before_.data(), in.data());
  space.difference(after_.data(), probe_.position.data(), out.data());
  for (int i = 0; i < space.rate_size; ++i) {
    const double sum = in[i] + out[i];
    out[i] = (out[i] - in[i]) / square(cell.width), in[i] = sum / (2 * cell.width);
  }
  subject_.quantity->track(probe_, tracking_);
  along_ = tracking_.wanted, bend_ = tracking_.acceleration;

  const JointLimits& limits = subject_.limits;
  const double speed = load(along_, limits.velocity),
               squares = square(norm(along_.data(), tracking_.rows));
  cell.per_change = load(along_, limits.usable_acceleration);
  cell.per_x = load(bend_, limits.usable_acceleration);
  cell.along = squares > 0 ? dot(along_.data(), bend_.data(), tracking_.rows) / squares : 0;
  add_scaled(bend_.data(), -cell.along, along_.data(), tracking_.rows);
  cell.per_x_across = load(bend_, limits.usable_acceleration);
  const bool too_fast = speed > kFeasible,
             too_hard = cell.per_x > share_ &&
                        (cell.per_x > kFeasible || cell.gentle || !keeps_jerk(cell));
  cell.most_x =
      std::min(too_fast ? square(kSpeedShare / speed) : 1, too_hard ? share_ / cell.per_x : 1);
}

// A clock that changes its rate adds steps to the acceleration, which a low jerk limit cannot make
// if that is large. So all becomes gentle, from the first cell that is so by itself.
void Outlook::become_gentle() {
  gentle_ = true;
  bool gentle = false;
  for (int k = 0; k < count_; ++k) {
    Cell& own = cell(k);
    own.gentle = gentle = gentle || own.per_x <= share_;
    if (gentle) own.most_x = std::min(own.most_x, share_ / own.per_x);
  }
}

// Follows `probe`, whose places and acceleration it uses.
bool Outlook::keeps_jerk(const Cell& cell) {
  if (share_ == kShare) return true;
  const Space& space = subject_.space;
  Vector &in = probe_.velocity, &change = probe_.acceleration;
  space.difference(after_.data(), probe_.position.data(), in.data());
  add_scaled(change.data(), 1 / square(cell.width), in.data(), space.rate_size);
  track_.at(cell.start + 2.5 * cell.width, before_.data());
  space.difference(before_.data(), after_.data(), in.data());
  for (int i = 0; i < space.rate_size; ++i)
    change[i] = (in[i] / square(cell.width) - change[i]) / cell.width;
  subject_.quantity->track(probe_, tracking_);
  return load(tracking_.acceleration, subject_.limits.jerk) <= kFeasible;
}

double Outlook::load(const Vector& rates, const Vector& limits) {
  return 1 / means_.most_times(rates, limits);
}

// Each of the two adds up loads that may well cancel, and so either is safe.
double Outlook::Cell::most_change(double x, double side, double share) const {
  return std::max(
      {(share - x * per_x) / per_change,
       x * per_x_across < share ? (share - x * per_x_across) / per_change - side * along * x : 0.0,
       0.0});
}

// Beyond the last cell may be anything, unless the cells are only just being laid.
void Outlook::plan_braking() {
  double x = count_ == kCells && !whole_ ? 0 : 1;
  for (int k = count_ - 1; k >= 0; --k) {
    Cell& own = cell(k);
    own.exit_x = x = std::min(x, own.most_x);
    own.entry_x = x = std::min(x + 2 * own.width * own.most_change(x, -1, share_), own.most_x);
  }
}

double Outlook::starting_rate() const {
  return count_ > 0 ? std::min(std::sqrt(cell(0).entry_x), kStartingTime / cell(0).per_change) : 0;
}

// Up to the step's end, so that the next step can slow enough, however short it is.
bool Outlook::allows(double time, double rate, double dt) const {
  const double reached = time + rate * dt;
  for (int k = 0; k < count_ && cell(k).start <= reached; ++k) {
    const Cell& own = cell(k);
    const double share = std::min((reached - own.start) / own.width, 1.0);
    if (square(rate) > own.entry_x + share * (own.exit_x - own.entry_x)) return false;
  }
  return true;
}

double Outlook::next_rate(double time, double rate, double wanted, double dt) const {
  if (count_ == 0) return 0;
  const Cell& now = cell(0);
  const double x = square(rate), halting = share_ * kHaltingShare / kShare;
  double next = std::clamp(wanted, rate - dt * now.most_change(x, -1, halting),
                           rate + dt * now.most_change(x, 1, share_));
  if (!allows(time, next, dt)) {
    double step = next / 2;
    next = 0;
    for (int k = 0; k < kHalvings; ++k, step /= 2) next += allows(time, next + step, dt) ? step : 0;
  }
  // A new track may ask too much at once. The robot could not follow a clock that slowed faster.
  return std::max({next, rate - dt * (1 / now.per_change + std::abs(now.along) * x), 0.0});
}

}  // namespace esns
