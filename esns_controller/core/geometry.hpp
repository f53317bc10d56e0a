// Vectors, rotations and rigid placements in three dimensions.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

namespace esns {

struct Vec3 {
  double x = 0, y = 0, z = 0;

  // From three numbers that are `step` apart, such as a column of a matrix.
  static Vec3 at(const double* first, std::ptrdiff_t step = 1) {
    return {first[0], first[step], first[2 * step]};
  }
  static Vec3 unit(int axis) { return {double(axis == 0), double(axis == 1), double(axis == 2)}; }
  void write(double* first, std::ptrdiff_t step = 1) const {
    first[0] = x, first[step] = y, first[2 * step] = z;
  }
  void add_to(double* first, std::ptrdiff_t step = 1) const {
    (at(first, step) + *this).write(first, step);
  }

  Vec3 operator+(const Vec3& o) const { return {x + o.x, y + o.y, z + o.z}; }
  Vec3 operator-(const Vec3& o) const { return {x - o.x, y - o.y, z - o.z}; }
  Vec3 operator*(double factor) const { return {x * factor, y * factor, z * factor}; }
  double dot(const Vec3& o) const { return x * o.x + y * o.y + z * o.z; }
  double length() const { return std::sqrt(dot(*this)); }
  Vec3 cross(const Vec3& o) const {
    return {y * o.z - z * o.y, z * o.x - x * o.z, x * o.y - y * o.x};
  }
};

// The points within one `half` of `centre`, along it.
struct Segment {
  Vec3 centre, half;

  // The s in [-1, 1] for which centre + s half is nearest to a point.
  double nearest(const Vec3& point) const {
    const double squares = half.dot(half);
    return squares > 0 ? std::clamp(half.dot(point - centre) / squares, -1.0, 1.0) : 0;
  }
  Vec3 at(double s) const { return centre + half * s; }

  // This one's point that is nearest to another, and the way from there to that other. Starts where
  // the two lines are nearest, and steps to the other segment and back.
  std::pair<Vec3, Vec3> way_to(const Segment& other) const {
    const Vec3 across = half.cross(other.half);
    const double squares = across.dot(across);
    const double on_line = (other.centre - centre).cross(other.half).dot(across);
    const Vec3 start = at(squares > 0 ? std::clamp(on_line / squares, -1.0, 1.0) : 0);
    const Vec3 there = other.at(other.nearest(start)), here = at(nearest(there));
    return {here, there - here};
  }
  double distance(const Segment& other) const { return way_to(other).second.length(); }
};

inline Vec3 perpendicular_to(const Vec3& unit) {
  const double x = std::abs(unit.x), y = std::abs(unit.y), z = std::abs(unit.z);
  const Vec3 least = x <= y && x <= z ? Vec3{1, 0, 0} : y <= z ? Vec3{0, 1, 0} : Vec3{0, 0, 1};
  const Vec3 other = unit.cross(least);
  return other * (1 / other.length());
}

struct Quaternion {
  Vec3 v;
  double w = 1;

  static Quaternion at(const double* xyzw) { return {Vec3::at(xyzw), xyzw[3]}; }
  static Quaternion of_rotation_vector(const Vec3& turn) {
    const double angle = turn.length();
    return {turn * (angle > 0 ? std::sin(angle / 2) / angle : 0), std::cos(angle / 2)};
  }
  void write(double* xyzw) const { v.write(xyzw), xyzw[3] = w; }

  Quaternion inverse() const { return {v * -1, w}; }
  Quaternion operator*(const Quaternion& o) const {
    return {o.v * w + v * o.w + v.cross(o.v), w * o.w - v.dot(o.v)};
  }
  Quaternion normalised() const {
    const double length = std::sqrt(v.dot(v) + w * w);
    return length > 0 ? Quaternion{v * (1 / length), w / length} : Quaternion{};
  }
  Vec3 turn(const Vec3& point) const { return point + v.cross(v.cross(point) + point * w) * 2; }
  // The shorter way round.
  Vec3 rotation_vector() const {
    const double sine = v.length();
    const double factor = sine > 0 ? 2 * std::atan2(sine, std::abs(w)) / sine : 0;
    return v * (w < 0 ? -factor : factor);
  }
  // The part of this rotation that is about one axis.
  Quaternion twist(const Vec3& axis) const {
    return Quaternion{axis * axis.dot(v), w}.normalised();
  }
};

struct Placement {
  Vec3 x{1, 0, 0}, y{0, 1, 0}, z{0, 0, 1}, origin;  // the axes, and where they are

  // From the rotation's columns and the origin.
  static Placement at(const double* rotation, const double* origin) {
    return {Vec3::at(rotation), Vec3::at(rotation + 3), Vec3::at(rotation + 6), Vec3::at(origin)};
  }
  static Placement of(const Vec3& origin, const Quaternion& q) {
    return {q.turn({1, 0, 0}), q.turn({0, 1, 0}), q.turn({0, 0, 1}), origin};
  }
  void write(double* rotation, double* place) const {
    x.write(rotation), y.write(rotation + 3), z.write(rotation + 6), origin.write(place);
  }

  Vec3 from_own(const Vec3& point) const { return origin + from_own_axes(point); }
  Vec3 from_own_axes(const Vec3& v) const { return x * v.x + y * v.y + z * v.z; }
  Vec3 in_own_axes(const Vec3& v) const { return {x.dot(v), y.dot(v), z.dot(v)}; }
  Placement then(const Placement& o) const {
    return {from_own_axes(o.x), from_own_axes(o.y), from_own_axes(o.z),
            origin + from_own_axes(o.origin)};
  }
  Placement view_of(const Placement& o) const {
    return {in_own_axes(o.x), in_own_axes(o.y), in_own_axes(o.z), in_own_axes(o.origin - origin)};
  }

  // Each row of 4 q q' is parallel to q; the one with the largest diagonal entry is the most
  // accurate.
  Quaternion orientation() const {
    const double rows[4][4] = {{1 + x.x - y.y - z.z, x.y + y.x, x.z + z.x, y.z - z.y},
                               {x.y + y.x, 1 - x.x + y.y - z.z, y.z + z.y, z.x - x.z},
                               {x.z + z.x, y.z + z.y, 1 - x.x - y.y + z.z, x.y - y.x},
                               {y.z - z.y, z.x - x.z, x.y - y.x, 1 + x.x + y.y + z.z}};
    int best = 3;
    for (int i = 0; i < 3; ++i)
      if (rows[i][i] > rows[best][best]) best = i;
    const double scale = 0.5 / std::sqrt(rows[best][best]);
    return {Vec3::at(rows[best]) * scale, rows[best][3] * scale};
  }
  // x y z, then the quaternion x y z w.
  void write_pose(double* pose) const { origin.write(pose), orientation().write(pose + 3); }
};

}  // namespace esns
