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
    if (way_ == "new") use(std::vector<char>(kSize).data());
    if (way_ == "aligned new") use(Vector(kSize).data());
    if (way_ == "eigen") use(Eigen::VectorXd(kSize).data());
    if (way_ == "calloc") std::free(use(std::calloc(kSize, 1)));
    if (way_ == "library") std::free(use(strdup(way_.c_str())));
  }

 private:
  // So that the compiler keeps the allocation.
  static void* use(void* memory) {
    asm volatile("" : : "r"(memory) : "memory");
    return memory;
  }

  std::string way_;
};

const bool registered = register_quantity<Wasteful>("wasteful");

}  // namespace
}  // namespace esns
