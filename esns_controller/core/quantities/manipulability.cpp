// Yoshikawa's manipulability.
#include "singular_values.hpp"

namespace esns {
namespace {

class Manipulability : public OfSingularValues {
 public:
  using OfSingularValues::OfSingularValues;

 private:
  // From cofactors, so that the derivative exists at a singularity.
  double combine(const double* values, int count, double* slopes) const override {
    for (int i = 0; i < count; ++i) {
      slopes[i] = 1;
      for (int other = 0; other < count; ++other) slopes[i] *= other == i ? 1 : values[other];
    }
    return slopes[0] * values[0];
  }
};

const bool registered = register_quantity<Manipulability>("manipulability");

}  // namespace
}  // namespace esns
