// Carries a core's state to its mirror in another process, as a list of numbers. Each part lists
// its members once, in `exchange`, for both directions.
#pragma once

#include "core/algebra.hpp"
#include "core/geometry.hpp"

namespace esns {

class Archive {
 public:
  Archive(double* numbers, std::size_t room, bool loading)
      : loading(loading), numbers_(numbers), room_(room) {}

  template <class... Members>
  void operator()(Members&... members) {
    (exchange(members), ...);
  }

  // Only counts, once the room is used up.
  std::size_t used() const { return used_; }

  const bool loading;

 private:
  void exchange(double& value) {
    if (used_++ >= room_) return;
    (loading ? value : numbers_[used_ - 1]) = loading ? numbers_[used_ - 1] : value;
  }
  void exchange(Vector& values) {
    for (double& value : values) exchange(value);
  }
  void exchange(Vec3& v) { (*this)(v.x, v.y, v.z); }
  void exchange(Quaternion& q) { (*this)(q.v, q.w); }
  void exchange(Placement& p) { (*this)(p.x, p.y, p.z, p.origin); }

  // A flag, a count, or an enumeration with a fixed type.
  template <class Whole>
  void exchange(Whole& value) {
    constexpr double kLargest = 2e9;
    auto number = double(value);
    exchange(number);
    if (loading) value = Whole(std::abs(number) < kLargest ? int(number) : 0);
  }

  double* numbers_;
  std::size_t room_, used_ = 0;
};

}  // namespace esns
