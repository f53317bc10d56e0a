// A simple solid round a body, whose distance to a point is a formula. It is exact for a sphere, a
// capsule, a cylinder and a box. robot/envelopes.py fits one to a hull.
#pragma once

#include "core/program.hpp"
#include "core/robot/mechanics.hpp"

namespace esns::scene {

// std::max(x, 0) without a branch, which the points of a cloud would mispredict half of the time.
inline double positive(double x) { return (x + std::abs(x)) / 2; }

// The points within `radius` of a box or, if it is `round`, of a cylinder along z.
struct Envelope {
  Placement pose;
  Vec3 half;  // a cylinder's x and y are its radius
  double radius = 0;
  bool round = false;

  static Envelope of(Solid::Kind kind, const Vec3& size) {
    if (kind == Solid::kBox) return {{}, size * 0.5, 0, false};
    if (kind == Solid::kCylinder) return {{}, {size.x, size.x, size.y / 2}, 0, true};
    return {{}, {0, 0, kind == Solid::kCapsule ? size.y / 2 : 0}, size.x, false};
  }
  static Envelope read(const Fields& fields) {
    return {fields.placement("pose"), Vec3::at(fields.numbers("half", 3, kNotNegative).data()),
            fields.number("radius", kNotNegative), fields.flag("round")};
  }

  Envelope carried_by(const Placement& frame) const {
    return {frame.then(pose), half, radius, round};
  }
  // Of the sphere round it.
  double extent() const { return Vec3{half.x, round ? 0 : half.y, half.z}.length() + radius; }

  // The squared distance of a point from the box or cylinder, which orders points as `to` does.
  double squares(const Vec3& point) const {
    const Vec3 out = beyond(pose.in_own_axes(point - pose.origin));
    return square(positive(out.x)) + square(positive(out.y)) + square(positive(out.z));
  }
  bool within(const Vec3& point, double distance) const {
    return squares(point) <= square(radius + distance);
  }

  // The same for many points, whose x, y and z are each a list. Compilers vectorise this.
  void squares(const double* x, const double* y, const double* z, int count,
               double* __restrict result) const {
    const Envelope own = *this;
    if (round) {
      for (int i = 0; i < count; ++i) result[i] = own.squares({x[i], y[i], z[i]});
      return;
    }
    const auto past = [](double along, double side) {
      return square(positive(std::abs(along) - side));
    };
    for (int i = 0; i < count; ++i) {
      const Vec3 at = own.pose.in_own_axes(Vec3{x[i], y[i], z[i]} - own.pose.origin);
      result[i] = past(at.x, own.half.x) + past(at.y, own.half.y) + past(at.z, own.half.z);
    }
  }

  // How far it reaches along a unit vector, from the root's origin.
  double reach(const Vec3& direction) const {
    const Vec3 own = pose.in_own_axes(direction);
    const double across = round ? half.x * std::sqrt(square(own.x) + square(own.y))
                                : half.x * std::abs(own.x) + half.y * std::abs(own.y);
    return direction.dot(pose.origin) + across + half.z * std::abs(own.z) + radius;
  }

  // To a ball. From inside, the way out is through the nearest face.
  Separation to(const Vec3& centre, double ball) const {
    const Vec3 own = pose.in_own_axes(centre - pose.origin), out = beyond(own);
    Vec3 way{positive(out.x), positive(out.y), positive(out.z)};
    double distance = way.length();
    if (distance > 0) {
      way = way * (1 / distance);
    } else {
      distance = std::max({out.x, out.y, out.z});
      way = Vec3::unit(distance == out.x ? 0 : distance == out.y ? 1 : 2);
    }
    const double across = out.x + half.x;
    if (round && across > 0) way = {way.x * own.x / across, way.x * own.y / across, way.z};
    const Vec3 normal = pose.from_own_axes(
        {std::copysign(way.x, own.x), std::copysign(way.y, own.y), std::copysign(way.z, own.z)});
    return {distance - radius - ball, normal, centre - normal * (distance - radius)};
  }

 private:
  // How far a point in its own axes is outside each pair of faces.
  Vec3 beyond(const Vec3& own) const {
    const double z = std::abs(own.z) - half.z;
    if (round) return {std::sqrt(square(own.x) + square(own.y)) - half.x, -kHuge, z};
    return {std::abs(own.x) - half.x, std::abs(own.y) - half.y, z};
  }
};

}  // namespace esns::scene
