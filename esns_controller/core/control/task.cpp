#include "task.hpp"

#include "core/targets/input.hpp"

namespace esns {

TaskLimits::TaskLimits(const Subject& subject, const Fields& fields)
    : shifts(Space::vectors(subject.robot, subject.quantity->bounded_rows)),
      lower_(fields.numbers("lower", shifts.value_size, kLowerEnd)),
      upper_(fields.numbers("upper", shifts.value_size, kUpperEnd)),
      velocity_(fields.numbers("velocity", shifts.value_size, kPositiveOrUnlimited)),
      acceleration_(fields.numbers("acceleration", shifts.value_size, kPositiveOrUnlimited)),
      zeros_(shifts.value_size) {
  for (int i = 0; i < shifts.value_size; ++i)
    if (lower_[i] > upper_[i]) fields.refuse("lower", "is above upper");
  for (const auto& [key, first_row] : {std::pair{"speed", 0}, {"angular_speed", 3}}) {
    if (!fields.has(key)) continue;
    if (!subject.space.is_pose) fields.refuse(key, "is for a frame only");
    speeds_.push_back({first_row, fields.number(key, kPositive)});
  }
  if (fields.has("motion"))
    shift = make_target({subject.robot, shifts, nullptr, subject.limits, true},
                        fields.section("motion"));
}

bool TaskLimits::needs_drift() const {
  const auto finite = [](double limit) { return limit < kInfinity; };
  return !speeds_.empty() || std::any_of(velocity_.begin(), velocity_.end(), finite) ||
         std::any_of(acceleration_.begin(), acceleration_.end(), finite);
}

void TaskLimits::attach(Bounded& rows, int first, bool hold_acceleration) {
  bounded = &rows, first_row = first;
  for (int i = 0, row = first; i < shifts.value_size; ++i, ++row) {
    rows.least[row] = lower_[i], rows.most[row] = upper_[i], rows.max_velocity[row] = velocity_[i];
    if (hold_acceleration)
      rows.max_acceleration[row] = rows.usable_acceleration[row] = acceleration_[i];
    rows.value[row] = kInfinity;  // out of play until the first cycle
  }
  for (int k = 0; k < int(speeds_.size()); ++k)
    rows.speeds.push_back({first + shifts.value_size + 3 * k, speeds_[k].most});
}

void TaskLimits::start(const TaskLimits* old) {
  if (shift && !(old && old->shift && shift->take_over(*old->shift))) shift->start(zeros_.data());
}

bool TaskLimits::write(Quantity& quantity, double pace) {
  const Motion& motion = quantity.bound();
  Bounded& rows = *bounded;
  bool finite = true;
  for (int i = 0, row = first_row; i < motion.rows; ++i, ++row) {
    rows.value[row] = motion.value[i];
    finite = write_row(row, motion, i) && finite;
    if (shift) {
      const Reference& by = shift->reference;
      rows.least[row] = lower_[i] + by.position[i], rows.most[row] = upper_[i] + by.position[i];
      rows.shift_velocity[row] += pace * by.velocity[i];
      rows.shift_acceleration[row] = square(pace) * by.acceleration[i];
    }
  }
  int row = first_row + motion.rows;
  for (const SpeedLimit& limit : speeds_)
    for (int axis = 0; axis < 3; ++axis)
      finite = write_row(row++, quantity.motion, limit.first_row + axis) && finite;
  return finite;
}

bool TaskLimits::write_row(int row, const Motion& motion, int source) const {
  Bounded& rows = *bounded;
  // A quantity that moves by itself is the same as limits that move the other way.
  rows.shift_velocity[row] = -motion.rate[source];
  if (rows.idle(row)) return true;
  std::copy_n(motion.row(source), motion.joints, rows.row(row));
  rows.drift[row] = motion.drift[source];
  return all_finite(motion.row(source), motion.joints) &&
         std::isfinite(rows.value[row] + motion.drift[source] + motion.rate[source]);
}

Task::Task(Kinematics& robot, const JointLimits& joint_limits, bool second_order,
           const Fields& fields, const QuantitySource& source)
    : name(fields.text("name")), quantity(source(robot, fields.section("quantity"))),
      tracking(robot.size, fields.has("target") ? quantity->tracked_rows : 0),
      subject_(fields.text("subject")), gain_(fields.number("gain", kPositive)),
      damping_(fields.number("damping", kPositive)),
      scale_(std::sqrt(fields.number("weight", {1e-12, 1}))), slowed_(quantity->space) {
  const Subject subject{robot, quantity->space, quantity.get(), joint_limits, second_order, gain_};
  if (fields.has("target")) target = make_target(subject, fields.section("target"));
  if (fields.has("limits"))
    limits = std::make_unique<TaskLimits>(subject, fields.section("limits"));
  if (fields.has("compliance")) {
    if (!target) fields.refuse("compliance", "needs a target");
    compliance = std::make_unique<Compliance>(robot, quantity->space, fields.section("compliance"));
    admittance_.emplace(*compliance, subject, damping_);
    if (const Fields own = fields.section("compliance"); own.has("feeling_joints"))
      impedance.emplace(*compliance, subject, damping_, own);
  }
  with_drift_ =
      second_order || joint_limits.has_jerk() || compliance || (limits && limits->needs_drift());
}

bool Task::may_hold() const {
  const Space& space = quantity->space;
  return dynamic_cast<const InputTarget*>(target.get()) && space.is_pose &&
         any(space.counts.data(), 3) && any(&space.counts[3], 3);
}

void Task::start(const Task* old) {
  if (old) quantity->take_over(*old->quantity);
  if (compliance && admittance_) {
    compliance->restart(), admittance_->restart();
    if (old && old->compliance) compliance->take_over(*old->compliance, old->subject_ == subject_);
  }
  if (old && old->subject_ != subject_) old = nullptr;
  if (!old) quantity->start();
  quantity->evaluate(false);
  if (target && !(old && old->target && target->take_over(*old->target)))
    target->start(quantity->motion.value.data());
  if (limits) limits->start(old ? old->limits.get() : nullptr);
  zero(tracking.value);
  finite = true;
}

bool Task::update(double dt, const Outcome& last, const torque::Bearing* bearing) {
  bool moved = quantity->advance(dt);
  quantity->evaluate(with_drift_);
  finite = true;
  if (target) {
    moved |= target->update(dt, last);
    quantity->track(last.pace < 1 ? slowed(last) : target->followed(), tracking);
    // The mass of an impedance is the robot itself, and so never runs ahead of it.
    if (impedance && bearing && admittance_)
      impedance->feel(*bearing, tracking, dt), admittance_->restart();
    if (admittance_) moved |= admittance_->steer(tracking, dt, last);
    if (impedance && bearing) impedance->pace(tracking, dt, last.blocked);
    for (const Vector* numbers :
         {&tracking.jacobian, &tracking.value, &tracking.wanted, &tracking.drift})
      finite = finite && all_finite(numbers->data(), std::ptrdiff_t(numbers->size()));
  }
  if (limits && limits->shift) moved |= limits->shift->update(last.pace * dt, {});
  if (limits) finite = limits->write(*quantity, last.pace) && finite;
  return moved;
}

const Reference& Task::slowed(const Outcome& last) {
  slowed_ = target->followed();
  for (std::size_t i = 0; i < slowed_.velocity.size(); ++i) {
    double &velocity = slowed_.velocity[i], &acceleration = slowed_.acceleration[i];
    acceleration = square(last.pace) * acceleration + last.pace_rate * velocity;
    velocity *= last.pace;
  }
  return slowed_;
}

void Task::update_limits(double dt, double pace) {
  if (!limits) return;
  quantity->advance(dt);
  quantity->evaluate(true);
  if (target) quantity->track(target->reference, tracking);
  if (limits->shift) limits->shift->update(pace * dt, {});
  finite = limits->write(*quantity, pace);
}

void Task::hand_in(Tracked& tracked, Tracked* held) const {
  const Space& space = quantity->space;
  const bool split =
      held && target && space.is_pose && target->role(0) != Target::kNoTwist && may_hold();
  const bool leapt = target && target->has_leapt();
  const bool both_driven =
      split && target->role(0) == Target::kDriven && target->role(1) == Target::kDriven;
  if (admittance_) tracked.sprung_squares += admittance_->squared_error;
  for (int i = 0; i < tracking.rows; ++i) {
    const int part = split ? space.axes[i] / 3 : 0;
    Tracked& to = split && target->role(part) == Target::kHeld ? *held : tracked;
    const int row = to.rows++;
    to.rearranged |= std::exchange(to.source[row], first_row + i) != first_row + i;
    to.rearranged |= leapt;
    std::copy_n(tracking.row(i), tracking.joints, to.row(row));
    to.gain[row] = gain_, to.damping[row] = damping_, to.scale[row] = scale_;
    to.weighted |= scale_ < 1, to.yields |= bool(compliance);
    to.error[row] = tracking.value[i], to.drift[row] = tracking.drift[i];
    to.velocity[row] = tracking.wanted[i], to.acceleration[row] = tracking.acceleration[i];
    to.part[row] = both_driven ? 2 * first_row + 1 + part : 0;
  }
}

}  // namespace esns
