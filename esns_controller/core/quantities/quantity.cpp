#include "quantity.hpp"

#include <map>

namespace esns {
namespace {

std::map<std::string, QuantityMaker>& makers() {
  static std::map<std::string, QuantityMaker> by_kind;
  return by_kind;
}

bool same(const Placement& a, const Placement& b) {
  return (a.x - b.x).length() + (a.y - b.y).length() + (a.origin - b.origin).length() == 0;
}

}  // namespace

void Motion::set_row(int i, const Vec3& direction, const VectorMotion& vector) {
  for (int j = 0; j < joints; ++j) row(i)[j] = direction.dot(Vec3::at(vector.jacobian + j, joints));
  drift[i] = direction.dot(vector.drift);
  rate[i] = direction.dot(vector.rate);
}

void Motion::copy_row(int i, const Motion& from, int source) {
  std::copy_n(from.row(source), joints, row(i));
  drift[i] = from.drift[source];
  rate[i] = from.rate[source];
}

void Movable::report(const Placement& given_in, const double* position, const double* turn,
                     const double* velocity) {
  const Vec3 given = velocity ? given_in.from_own_axes(Vec3::at(velocity)) : Vec3{};
  place.report(given_in.from_own(Vec3::at(position)), velocity ? &given : nullptr);
  if (!turn) return;
  const Quaternion now = given_in.orientation() * Quaternion::at(turn).normalised();
  turned = turned || (now.v - orientation.v).length() > 0;
  orientation = now;
}

void Quantity::track(const Reference& reference, Tracking& rows) {
  for (int i = 0; i < rows.rows; ++i) {
    rows.copy_row(i, motion, i);
    rows.value[i] = reference.position[i] - motion.value[i];
    rows.wanted[i] = reference.velocity[i] - motion.rate[i];
    rows.acceleration[i] = reference.acceleration[i];
  }
}

void Quantity::start() {
  for (Movable& movable : movables) movable.place.restart();
}

bool Quantity::advance(double dt) {
  bool moved = false;
  for (Movable& movable : movables) {
    moved |= movable.place.advance(dt);
    moved |= std::exchange(movable.turned, false);
  }
  return moved;
}

void Quantity::take_over(const Quantity& old) {
  for (Movable& movable : movables)
    for (const Movable& other : old.movables)
      if (movable.name == other.name && same(movable.placed_at, other.placed_at))
        movable.place = other.place, movable.orientation = other.orientation;
}

void Quantity::exchange(Archive& archive) {
  for (Movable& movable : movables)
    archive(movable.place.position, movable.place.velocity, movable.orientation);
}

bool register_quantity(const char* kind, QuantityMaker maker) noexcept {
  return makers().emplace(kind, maker).second;
}

std::unique_ptr<Quantity> make_quantity(Kinematics& robot, const Fields& fields) {
  const auto found = makers().find(fields.text("kind"));
  if (found == makers().end()) fields.refuse("kind", "is no built-in quantity");
  return found->second(robot, fields);
}

}  // namespace esns
