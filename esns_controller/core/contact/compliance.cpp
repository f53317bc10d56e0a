#include "compliance.hpp"

namespace esns {
namespace {

constexpr double kNoLoad = 1e-9;  // N or Nm

Vec3 direction_of(const Vec3& load) {
  return load.length() > kNoLoad ? load * (1 / load.length()) : Vec3{};
}

Vec3 at_most(const Vec3& vector, double most) {
  return vector.length() > most ? vector * (most / vector.length()) : vector;
}

// A dead band along the direction of pressing would be an error in its force.
Vec3 beyond(double deadband, const Vec3& load, const Vec3& pressing) {
  return load - at_most(load - pressing * pressing.dot(load), deadband);
}

}  // namespace

Compliance::Compliance(const Kinematics& robot, const Space& space, const Fields& fields)
    : point(robot, fields), mass(fields.numbers("mass", 6, {1e-9, kHuge})),
      damping(fields.numbers("damping", 6, {1e-9, kHuge})),
      stiffness(fields.numbers("stiffness", 6, {0, kInfinity})),
      max_force(fields.number("max_force", kPositive)),
      max_torque(fields.number("max_torque", kPositive)), sensor(point, fields.section("sensor")),
      space_(space), deadbands_(fields.numbers("deadbands", 2, kNotNegative)),
      gives_way_(fields.numbers("gives_way", 2, {0, 1})),
      needs_sensor_(fields.flag("needs_sensor")),
      standing_{Wrench::at(fields.numbers("wrench", 6).data()), std::nullopt} {
  if (!space.is_pose) fields.refuse("frame", "is for a frame's pose only");
}

void Compliance::restart() {
  sensor.restart();
  sent_.reset();
  aim();
}

// A changed wrench in the stack is the later wish.
void Compliance::take_over(const Compliance& old, bool same_subject) {
  const Wrench change = standing_.wrench - old.standing_.wrench;
  const bool same_wish = change.force.length() + change.torque.length() == 0;
  sensor.take_over(old.sensor);
  sent_ = same_subject && same_wish ? old.sent_ : std::nullopt;
  aim();
}

void Compliance::update(double dt) {
  sensor.update(dt);
  aim();
}

void Compliance::aim() {
  const FramedWrench& wish = sent_ ? *sent_ : standing_;
  const Wrench asked = wish.at(point);
  // A lowered cap also holds for what was sent before.
  wanted = {at_most(yielding(asked.force, 0), max_force),
            at_most(yielding(asked.torque, 3), max_torque)};
  // A force in a distant frame has a moment, but is no wish to turn without end.
  const bool twists = wish.wrench.torque.length() > kNoLoad;
  pressing_ = {direction_of(wanted.force), twists ? direction_of(wanted.torque) : Vec3{}};
}

Vec3 Compliance::yielding(const Vec3& vector, int first) const {
  return {yields(first) ? vector.x : 0, yields(first + 1) ? vector.y : 0,
          yields(first + 2) ? vector.z : 0};
}

Compliance::Six Compliance::felt() const {
  Six result;
  const Wrench wrench = estimated.value_or(sensor.wrench);
  beyond(deadbands_[0], yielding(wrench.force, 0), pressing_.force).write(result.data());
  beyond(deadbands_[1], yielding(wrench.torque, 3), pressing_.torque).write(&result[3]);
  return result;
}

Compliance::Six Compliance::sprung(const double* errors) const {
  Six result{};
  for (std::size_t row = 0; row < rows(); ++row)
    if (const int axis = space_.axes[row]; stiffness[axis] > 0) result[axis] = errors[row];
  for (const auto& [part, along] : {std::pair{0, pressing_.force}, {1, pressing_.torque}}) {
    double* error = &result[std::size_t{3} * part];
    (along * (-gives_way_[part] * along.dot(Vec3::at(error)))).add_to(error);
  }
  return result;
}

Compliance::Six Compliance::pull(const double* errors) const {
  Six result = sprung(errors);
  for (int axis = 0; axis < 6; ++axis) result[axis] *= yields(axis) ? stiffness[axis] : 0;
  at_most(Vec3::at(result.data()), max_force).write(result.data());
  at_most(Vec3::at(&result[3]), max_torque).write(&result[3]);
  return result;
}

void Compliance::drop_slack(double* errors) const {
  const Six left = sprung(errors);
  for (std::size_t row = 0; row < rows(); ++row) errors[row] = left[space_.axes[row]];
}

void Compliance::exchange(Archive& archive) {
  sensor.exchange(archive);
  if (estimated) estimated->exchange(archive);
  wanted.exchange(archive), pressing_.exchange(archive);
}

}  // namespace esns
