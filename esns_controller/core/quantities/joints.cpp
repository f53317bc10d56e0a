// Joint positions.
#include "quantity.hpp"

namespace esns {
namespace {

class Joints : public Quantity {
 public:
  Joints(Kinematics& robot, const Fields& fields)
      : Joints(robot, fields, fields.indices("joints", robot.size, 1, robot.size)) {}

  void evaluate(bool /*with_drift*/) override {
    for (int i = 0; i < motion.rows; ++i) motion.value[i] = robot.q[indices_[i]];
  }

 private:
  Joints(Kinematics& robot, const Fields& fields, std::vector<int> indices)
      : Quantity(robot, int(indices.size())), indices_(std::move(indices)) {
    for (int i = 0; i < motion.rows; ++i) motion.row(i)[indices_[i]] = 1;
    for (const int row : fields.indices("endless", motion.rows, 0, motion.rows))
      space.endless[row] = 1;
  }

  std::vector<int> indices_;
};

const bool registered = register_quantity<Joints>("joints");

}  // namespace
}  // namespace esns
