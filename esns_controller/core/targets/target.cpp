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

}  // namespace esns
