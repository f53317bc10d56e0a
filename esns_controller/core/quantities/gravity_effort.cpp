// The effort that holding a posture takes.
//
// With P a joint's column of the centre of mass's Jacobian, its effort is -weight . P. A joint with
// axis w turns the P of all that it carries, so the derivative of either joint's P by the other's
// position is w x P, with the w of the carrier and the P of the carried.
#include "quantity.hpp"

namespace esns {
namespace {

class GravityEffort : public Quantity {
 public:
  GravityEffort(Kinematics& robot, const Fields& fields)
      : GravityEffort(robot, fields.indices("joints", robot.size, 1, robot.size),
                      fields.point("weight")) {}

  void evaluate(bool with_drift) override {
    for (Vector* column : {&motion.value, &motion.jacobian, &motion.drift, &motion.rate})
      zero(*column);
    if (lift_.length() == 0) return;  // without mass there is no centre
    read_joints();
    if (with_drift) follow_motion();
    for (int i = 0; i < motion.rows; ++i)
      for (int column = 0; column < robot.column_count(); ++column)
        if (robot.columns[column].driver == drivers_[i]) add_joint(i, column);
  }

 private:
  // In the root's axes. Rates and accelerations are those at zero joint acceleration.
  struct Joint {
    Vec3 axis, shift, shift_rate, shift_acceleration;  // w and P
    Vec3 spin, spin_rate;                              // of its link
    Vec3 carried, carried_rate;                        // the sum of P v over the joints beyond it
  };

  GravityEffort(Kinematics& robot, std::vector<int> drivers, const Vec3& weight)
      : Quantity(robot, int(drivers.size())), drivers_(std::move(drivers)), lift_(weight * -1),
        joints_(robot.column_count() + 1) {}

  void read_joints() {
    const double* shifts = robot.mechanics->centre_of_mass(robot.model_q.data(), nullptr).jacobian;
    const double* twists = robot.mechanics->twists();
    std::fill(joints_.begin(), joints_.end(), Joint{});
    for (std::ptrdiff_t column = 0; column < robot.column_count(); ++column) {
      joints_[column + 1].axis = Vec3::at(twists + 6 * column + 3);
      joints_[column + 1].shift = Vec3::at(shifts + 3 * column);
    }
  }

  void follow_motion() {
    for (int column = 0; column < robot.column_count(); ++column) {
      Joint &own = joints_[column + 1], &parent = joints_[robot.columns[column].parent];
      const Vec3 turn = own.axis * robot.model_v[column];
      own.spin = parent.spin + turn;
      own.spin_rate = parent.spin_rate + parent.spin.cross(turn);
    }
    for (int column = robot.column_count() - 1; column >= 0; --column) {
      Joint &own = joints_[column + 1], &parent = joints_[robot.columns[column].parent];
      own.shift_rate = own.spin.cross(own.shift) + own.axis.cross(own.carried);
      own.shift_acceleration = own.spin_rate.cross(own.shift) + own.spin.cross(own.shift_rate) +
                               own.spin.cross(own.axis).cross(own.carried) +
                               own.axis.cross(own.carried_rate);
      const double v = robot.model_v[column];
      parent.carried = parent.carried + own.carried + own.shift * v;
      parent.carried_rate = parent.carried_rate + own.carried_rate + own.shift_rate * v;
    }
  }

  void add_joint(int row, int column) {
    const Joint& own = joints_[column + 1];
    const Vec3 lift = lift_ * robot.columns[column].ratio;
    motion.value[row] += lift.dot(own.shift);
    motion.drift[row] += lift.dot(own.shift_acceleration);
    const auto add = [&](int by, const Joint& carrier, const Joint& carried) {
      robot.add_derivative(by, lift.dot(carrier.axis.cross(carried.shift)), motion.row(row),
                           motion.rate[row]);
    };
    for (int by = column; by >= 0; by = robot.columns[by].parent - 1) add(by, joints_[by + 1], own);
    // In depth-first order, the joints beyond one follow it.
    for (int by = column + 1; by < robot.column_count() && robot.columns[by].parent > column; ++by)
      add(by, own, joints_[by + 1]);
  }

  std::vector<int> drivers_;
  Vec3 lift_;
  std::vector<Joint> joints_;  // the world first
};

const bool registered = register_quantity<GravityEffort>("gravity_effort");

}  // namespace
}  // namespace esns
