#include "singular_values.hpp"

namespace esns {
namespace {

constexpr double kStep = 1e-5;  // s, for the drift's central difference

std::vector<int> chain_between(const Kinematics& robot, const Mount& base, const Mount& frame) {
  std::vector<int> chain = robot.chain(frame.joint);
  const std::vector<int> shared = robot.chain(base.joint);
  chain.erase(chain.begin(),
              std::mismatch(chain.begin(), chain.end(), shared.begin(), shared.end()).first);
  return chain;
}

}  // namespace

OfSingularValues::OfSingularValues(Kinematics& robot, const Fields& fields)
    : Quantity(robot, 1), frame_(robot.read_mount(fields.section("frame"))),
      base_(fields.has("base") ? robot.read_mount(fields.section("base")) : Mount{}),
      axes_(fields.indices("axes", 6, 1, 6)), chain_(chain_between(robot, base_, frame_)),
      probe_(robot.bodies->mechanics()), posture_(robot.column_count()),
      columns_(6 * chain_.size()), rows_(axes_.size() * robot.size), gradient_(chain_.size()),
      by_entry_(columns_.size()) {}

void OfSingularValues::evaluate(bool with_drift) {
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

// Returns the value, and sets its gradient along the chain.
double OfSingularValues::measure(const Mechanics& mechanics) {
  const Vec3 tip = mechanics.joint(frame_.joint).from_own(frame_.on_joint.origin);
  const Placement base = mechanics.joint(base_.joint).then(base_.on_joint);
  zero(rows_);
  for (std::size_t k = 0; k < chain_.size(); ++k) {
    const double* twist = mechanics.twists() + std::ptrdiff_t{6} * chain_[k];
    base.in_own_axes(Vec3::at(twist) + Vec3::at(twist + 3).cross(tip)).write(&columns_[6 * k]);
    base.in_own_axes(Vec3::at(twist + 3)).write(&columns_[6 * k + 3]);
    double unused = 0;
    for (std::size_t i = 0; i < axes_.size(); ++i)
      robot.add_derivative(chain_[k], columns_[6 * k + axes_[i]], &rows_[i * robot.size], unused);
  }
  const double value = differentiate_by_entry();
  sum_gradient();
  return value;
}

double OfSingularValues::differentiate_by_entry() {
  const int count = int(axes_.size());
  const Rows rows{rows_.data(), robot.size};
  double turns[6][6] = {}, lengths[6] = {}, slopes[6] = {};
  for (int i = 0; i < count; ++i) turns[i][i] = 1;
  orthogonalise(rows, count, robot.size, {turns[0], 6});
  for (int i = 0; i < count; ++i) lengths[i] = norm(rows[i], robot.size);
  const double value = combine(lengths, count, slopes);
  zero(by_entry_);
  for (int i = 0; i < count; ++i) {
    if (lengths[i] == 0) continue;
    const double factor = slopes[i] / lengths[i];
    for (std::size_t k = 0; k < chain_.size(); ++k) {
      const Column& column = robot.columns[chain_[k]];
      if (column.driver >= robot.size) continue;
      for (int row = 0; row < count; ++row)
        by_entry_[6 * k + axes_[row]] +=
            turns[i][row] * factor * column.ratio * rows[i][column.driver];
    }
  }
  return value;
}

// A joint turns the columns from its own on, and moves the tip for those before it.
void OfSingularValues::sum_gradient() {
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

}  // namespace esns
