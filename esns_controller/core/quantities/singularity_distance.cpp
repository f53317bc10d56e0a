// A smooth stand-in for the least singular value of a frame's Jacobian.
#include "singular_values.hpp"

namespace esns {
namespace {

class SingularityDistance : public OfSingularValues {
 public:
  SingularityDistance(Kinematics& robot, const Fields& fields)
      : OfSingularValues(robot, fields), rank_(fields.integer("rank", 1, 6)),
        acts_from_(fields.number("acts_from", kNotNegative)), idle_(robot.size, 1, 1) {
    idle_.value[0] = kInfinity;
  }

  void start() override { acts_ = false; }
  void take_over(const Quantity& old) override {
    const auto* own = dynamic_cast<const SingularityDistance*>(&old);
    acts_ = own && own->acts_ && own->acts_from_ >= acts_from_;
  }
  void exchange(Archive& archive) override { archive(acts_); }

  const Motion& bound() override {
    acts_ = acts_ || motion.value[0] >= acts_from_;
    return acts_ ? motion : idle_;
  }

 private:
  // Values beyond the rank are zero in every posture.
  double combine(const double* values, int count, double* slopes) const override {
    constexpr double kLeast = 1e-30;
    double sum = 0;
    for (int i = 0; i < count; ++i) {
      int larger = 0;
      for (int k = 0; k < count; ++k)
        larger += values[k] > values[i] || (values[k] == values[i] && k < i) ? 1 : 0;
      slopes[i] = larger < rank_ ? 1 / std::max(values[i], kLeast) : 0;
      sum += square(slopes[i]);
    }
    const double distance = 1 / std::sqrt(sum);
    for (int i = 0; i < count; ++i) slopes[i] = square(distance * slopes[i]) * distance * slopes[i];
    return distance;
  }

  const int rank_;
  const double acts_from_;
  bool acts_ = false;
  Motion idle_;
};

const bool registered = register_quantity<SingularityDistance>("singularity_distance");

}  // namespace
}  // namespace esns
