// The effort that holding a posture takes.
#include "quantity.hpp"

namespace esns {
namespace {

constexpr double kStep = 1e-5;  // s, for the drift's central difference

class GravityEffort : public Quantity {
 public:
  GravityEffort(Kinematics& robot, const Fields& fields)
      : GravityEffort(robot, fields.indices("joints", robot.size, 1, robot.size)) {}

  void evaluate(bool with_drift) override {
    for (Vector* column : {&motion.jacobian, &motion.drift, &motion.rate}) zero(*column);
    robot.gravity(efforts_.data());
    for (int i = 0; i < motion.rows; ++i) motion.value[i] = efforts_[joints_[i]];
    each_slope(0, [&](int i, int column, double slope) {
      robot.add_derivative(column, slope, motion.row(i), motion.rate[i]);
    });
    if (!with_drift) return;
    for (const double time : {-kStep, kStep})
      each_slope(time, [&](int i, int column, double slope) {
        motion.drift[i] += slope * robot.model_v[column] / (2 * time);
      });
  }

 private:
  GravityEffort(Kinematics& robot, std::vector<int> joints)
      : Quantity(robot, int(joints.size())), joints_(std::move(joints)), efforts_(robot.size),
        posture_(robot.column_count()) {}

  // Visits the parts of each row's derivative by each column, at a time from now.
  template <class Visit>
  void each_slope(double time, Visit visit) {
    robot.look_ahead(time, posture_.data());
    const double* slopes = robot.mechanics->gravity_slope(posture_.data());
    const int columns = robot.column_count();
    for (int i = 0; i < motion.rows; ++i)
      for (int own = 0; own < columns; ++own)
        if (robot.columns[own].driver == joints_[i])
          for (int by = 0; by < columns; ++by)
            visit(i, by, robot.columns[own].ratio * slopes[by * columns + own]);
  }

  std::vector<int> joints_;
  Vector efforts_, posture_;
};

const bool registered = register_quantity<GravityEffort>("gravity_effort");

}  // namespace
}  // namespace esns
