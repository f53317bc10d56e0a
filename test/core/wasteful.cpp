// A quantity that allocates in each cycle, in the way that its field "way" names. It shows that the
// count of allocations can fail.
#include <Eigen/Core>
#include <cstdlib>
#include <cstring>

#include "core/quantities/quantity.hpp"

namespace esns {
namespace {

class Wasteful : public Quantity {
 public:
  Wasteful(Kinematics& robot, const Fields& fields)
      : Quantity(robot, robot.size), way_(fields.text("way")) {}

  void evaluate(bool /*with_drift*/) override {
    constexpr std::size_t kSize = 64;
    if (way_ == "new") seen_ = std::vector<char>(kSize).data();
    if (way_ == "aligned new") seen_ = Vector(kSize).data();
    if (way_ == "eigen") seen_ = Eigen::VectorXd(kSize).data();
    if (way_ == "calloc") std::free(seen_ = std::calloc(kSize, 1));
    if (way_ == "library") std::free(seen_ = strdup(way_.c_str()));
    seen_ = nullptr;
  }

 private:
  std::string way_;
  void* volatile seen_ = nullptr;  // so that the compiler keeps each allocation
};

const bool registered = register_quantity<Wasteful>("wasteful");

}  // namespace
}  // namespace esns
