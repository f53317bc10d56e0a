// Yoshikawa's manipulability.
#include "quantity.hpp"

namespace esns {
namespace {

constexpr double kStep = 1e-5;  // s, for the drift's central difference

class Manipulability : public Quantity {
 public:
  Manipulability(Kinematics& robot, const Fields& fields)
      : Quantity(robot, 1), frame_(robot.read_mount(fields.section("frame"))),
        axes_(fields.indices("axes", 6, 1, 6)), chain_(robot.chain(frame_.joint)),
        probe_(robot.bodies->mechanics()), posture_(robot.column_count()),
        columns_(6 * chain_.size()), rows_(axes_.size() * robot.size), gradient_(chain_.size()),
        by_entry_(columns_.size()) {}

  void evaluate(bool with_drift) override {
    motion.value[0] = measure(*robot.mechanics);
    zero(motion.jacobian), motion.rate[0] = motion.drift[0] = 0;
    for (std::size_t k = 0; k < chain_.size(); ++k)
      robot.add_derivative(chain_[k], gradient_[k], motion.row(0), motion.rate[0]);
    if (!with_drift) return;
    for (const double time : {-kStep, kStep}) {
      robot.look_ahead(time, posture_.data());
      probe_->place(posture_.data());
      measure(*probe_);
      for (std::size_t k = 0; k < chain_.size(); ++k)
        motion.drift[0] += gradient_[k] * robot.model_v[chain_[k]] / (2 * time);
    }
  }

 private:
  // Returns the value, and sets its gradient along the chain.
  double measure(const Mechanics& mechanics) {
    const Vec3 tip = mechanics.joint(frame_.joint).from_own(frame_.on_joint.origin);
    zero(rows_);
    for (std::size_t k = 0; k < chain_.size(); ++k) {
      const double* twist = mechanics.twists() + std::ptrdiff_t{6} * chain_[k];
      (Vec3::at(twist) + Vec3::at(twist + 3).cross(tip)).write(&columns_[6 * k]);
      Vec3::at(twist + 3).write(&columns_[6 * k + 3]);
      double unused = 0;
      for (std::size_t i = 0; i < axes_.size(); ++i)
        robot.add_derivative(chain_[k], columns_[6 * k + axes_[i]], &rows_[i * robot.size], unused);
    }
    const double value = differentiate_by_entry();
    sum_gradient();
    return value;
  }

  // From cofactors, so that the derivative exists at a singularity.
  double differentiate_by_entry() {
    const int count = int(axes_.size());
    const Rows rows{rows_.data(), robot.size};
    double turns[6][6] = {}, lengths[6] = {}, product = 1;
    for (int i = 0; i < count; ++i) turns[i][i] = 1;
    orthogonalise(rows, count, robot.size, {turns[0], 6});
    for (int i = 0; i < count; ++i) product *= lengths[i] = norm(rows[i], robot.size);
    zero(by_entry_);
    for (int i = 0; i < count; ++i) {
      if (lengths[i] == 0) continue;
      double cofactor = 1 / lengths[i];
      for (int other = 0; other < count; ++other) cofactor *= other == i ? 1 : lengths[other];
      for (std::size_t k = 0; k < chain_.size(); ++k) {
        const Column& column = robot.columns[chain_[k]];
        if (column.driver >= robot.size) continue;
        for (int row = 0; row < count; ++row)
          by_entry_[6 * k + axes_[row]] +=
              turns[i][row] * cofactor * column.ratio * rows[i][column.driver];
      }
    }
    return product;
  }

  // A joint turns the columns from its own on, and moves the tip for those before it.
  void sum_gradient() {
    const auto part = [](const Vector& all, std::size_t k, int first) {
      return Vec3::at(&all[6 * k + first]);
    };
    Vec3 moved, turned;
    for (std::size_t k = 0; k < chain_.size(); ++k) {
      gradient_[k] = part(columns_, k, 0).dot(moved);
      moved = moved + part(by_entry_, k, 0).cross(part(columns_, k, 3));
    }
    for (std::size_t k = chain_.size(); k-- > 0;) {
      for (const int first : {0, 3})
        turned = turned + part(columns_, k, first).cross(part(by_entry_, k, first));
      gradient_[k] += part(columns_, k, 3).dot(turned);
    }
  }

  Mount frame_;
  std::vector<int> axes_, chain_;
  std::unique_ptr<Mechanics> probe_;
  Vector posture_, columns_, rows_, gradient_, by_entry_;
};

const bool registered = register_quantity<Manipulability>("manipulability");

}  // namespace
}  // namespace esns
