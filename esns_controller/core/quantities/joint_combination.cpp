// Linear combinations of joints.
#include "quantity.hpp"

namespace esns {
namespace {

class JointCombination : public Quantity {
 public:
  JointCombination(Kinematics& robot, const Fields& fields)
      : Quantity(robot, fields.integer("rows", 1, kMostRows)) {
    motion.jacobian = fields.numbers("jacobian", motion.rows * robot.size);
  }

  void evaluate(bool /*with_drift*/) override {
    for (int i = 0; i < motion.rows; ++i)
      motion.value[i] = dot(motion.row(i), robot.q.data(), robot.size);
  }
};

const bool registered = register_quantity<JointCombination>("joint_combination");

}  // namespace
}  // namespace esns
