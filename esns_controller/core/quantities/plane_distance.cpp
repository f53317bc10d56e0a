// A point's height above a plane.
#include "quantity.hpp"

namespace esns {
namespace {

class PlaneDistance : public Quantity {
 public:
  PlaneDistance(Kinematics& robot, const Fields& fields)
      : Quantity(robot, 1), frame_(robot, fields), point_(fields.point("point")),
        normal_(fields.direction("normal")) {}

  void evaluate(bool with_drift) override {
    frame_.update(with_drift);
    motion.value[0] = normal_.dot(frame_.linear.value - point_);
    motion.set_row(0, normal_, frame_.linear);
  }

 private:
  FrameMotion frame_;
  Vec3 point_, normal_;
};

const bool registered = register_quantity<PlaneDistance>("plane_distance");

}  // namespace
}  // namespace esns
