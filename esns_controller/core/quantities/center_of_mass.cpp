// The centre of mass.
#include "quantity.hpp"

namespace esns {
namespace {

class CenterOfMass : public Quantity {
 public:
  CenterOfMass(Kinematics& robot, const Fields& fields)
      : CenterOfMass(robot, robot.read_mount(fields.section("base")),
                     fields.indices("axes", 3, 1, 3)) {}

  void evaluate(bool with_drift) override {
    const double* velocity = with_drift ? robot.model_v.data() : nullptr;
    centre_.update(robot.mechanics->centre_of_mass(robot.model_q.data(), velocity), with_drift);
    for (int i = 0; i < motion.rows; ++i) {
      const Vec3 axis = Vec3::unit(axes_[i]);
      motion.value[i] = axis.dot(centre_.linear.value);
      motion.set_row(i, axis, centre_.linear);
    }
  }

 private:
  CenterOfMass(Kinematics& robot, const Mount& base, std::vector<int> axes)
      : Quantity(robot, int(axes.size())), centre_(robot, {}, base), axes_(std::move(axes)) {}

  FrameMotion centre_;
  std::vector<int> axes_;
};

const bool registered = register_quantity<CenterOfMass>("center_of_mass");

}  // namespace
}  // namespace esns
