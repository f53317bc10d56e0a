// Makes a target from its source's name. The simplest one is here too.
#include "input.hpp"
#include "trajectory.hpp"

namespace esns {
namespace {

class FixedTarget : public Target {
 public:
  FixedTarget(const Subject& subject, const Fields& fields)
      : Target(subject, fields),
        wish_(fields.numbers("goal", space_.value_size, kFiniteOrLeftOut)) {}

  void start(const double* value) override {
    Target::start(value);
    space_.resolve(value, wish_.data(), space_.pose_of(frame_), reference.position.data());
  }

 private:
  Vector wish_;
};

}  // namespace

std::unique_ptr<Target> make_target(const Subject& subject, const Fields& fields) {
  const std::string source = fields.text("source");
  if (source == "fixed") return std::make_unique<FixedTarget>(subject, fields);
  if (source == "trajectory") return std::make_unique<Trajectory>(subject, fields);
  if (source != "input" || !subject.quantity) fields.refuse("source", "is none that fits here");
  return std::make_unique<InputTarget>(subject, fields);
}

}  // namespace esns
