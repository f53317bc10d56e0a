#include "target.hpp"

#include <typeinfo>

namespace esns {

Target::Target(const Subject& subject, const Fields& fields)
    : reference(subject.space), subject(subject), space_(subject.space),
      frame_(fields.has("frame") ? GivenIn(subject.robot.read_mount(fields.section("frame")))
                                 : std::nullopt),
      settings_(fields.text("settings")) {}

void Target::start(const double* value) {
  std::copy_n(value, space_.value_size, reference.position.data());
  zero(reference.velocity), zero(reference.acceleration);
}

bool Target::update(double /*dt*/, const Outcome& /*last*/) { return false; }

bool Target::take_over(const Target& old) {
  const bool same = typeid(*this) == typeid(old) && settings_ == old.settings_ &&
                    space_.value_size == old.space_.value_size &&
                    space_.rate_size == old.space_.rate_size;
  if (same) reference = old.reference;
  return same;
}

void turn_with_free_axis(const Subject& subject, Reference& reference) {
  const Space& space = subject.space;
  if (!space.is_pose || dot(&space.counts[3], &space.counts[3], 3) != 2) return;
  const Quaternion apart = Quaternion::at(&reference.position[3]) *
                           Quaternion::at(&subject.quantity->motion.value[3]).inverse();
  const Quaternion back = apart.twist(Vec3{1, 1, 1} - Vec3::at(&space.counts[3])).inverse();
  for (double* turning : {&reference.velocity[3], &reference.acceleration[3]})
    back.turn(Vec3::at(turning)).write(turning);
}

}  // namespace esns
