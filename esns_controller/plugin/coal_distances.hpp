// The distances between bodies, from Coal's C++ library. It is a part of pinocchio.cpp.
#pragma once

#include <coal/distance_func_matrix.h>
#include <coal/narrowphase/gjk.h>
#include <coal/shape/convex.h>
#include <coal/shape/geometric_shapes.h>

#include "core/program.hpp"
#include "core/robot/mechanics.hpp"

namespace esns {

inline Eigen::Vector3d to_eigen(const Vec3& v) { return {v.x, v.y, v.z}; }

template <class Transform>
Transform to_transform(const Placement& placement) {
  Eigen::Matrix3d rotation;
  Eigen::Vector3d origin;
  placement.write(rotation.data(), origin.data());
  return Transform(rotation, origin);
}

using Shape = std::unique_ptr<coal::ShapeBase>;

inline Shape make_hull(const Solid& hull) {
  const auto points = std::make_shared<std::vector<coal::Vec3s>>();
  const auto faces = std::make_shared<std::vector<coal::Triangle>>();
  for (std::size_t k = 0; k < hull.vertices.size(); k += 3)
    points->push_back(to_eigen(Vec3::at(&hull.vertices[k])));
  for (std::size_t k = 0; k < hull.triangles.size(); k += 3)
    faces->emplace_back(hull.triangles[k], hull.triangles[k + 1], hull.triangles[k + 2]);
  try {
    return std::make_unique<coal::Convex<coal::Triangle>>(points, unsigned(points->size()), faces,
                                                          unsigned(faces->size()));
  } catch (const std::logic_error& error) {
    throw ProgramError(std::string("the program has a hull that Coal refuses: ") + error.what());
  }
}

inline Shape make_shape(const Solid& solid) {
  const Vector& size = solid.size;
  if (solid.kind == Solid::kSphere) return std::make_unique<coal::Sphere>(size[0]);
  if (solid.kind == Solid::kCapsule) return std::make_unique<coal::Capsule>(size[0], size[1]);
  if (solid.kind == Solid::kCylinder) return std::make_unique<coal::Cylinder>(size[0], size[1]);
  if (solid.kind == Solid::kBox) return std::make_unique<coal::Box>(size[0], size[1], size[2]);
  return make_hull(solid);
}

// Coal's `distance` allocates in every run of GJK: even when it does not assert, it builds the
// exception that each assertion would throw. So this calls Coal's GJK and EPA itself, with the same
// settings. All pairs share their memory, which is reserved at the start.
class CoalDistances : public Distances {
 public:
  CoalDistances(const std::vector<Solid>& solids, const std::vector<BodyPair>& pairs) {
    for (const Solid& solid : solids) {
      shapes_.push_back(make_shape(solid));
      for (auto& support : difference_.data) support.visited.reserve(solid.vertices.size() / 3);
    }
    const coal::DistanceFunctionMatrix table;
    for (const auto& [a, b] : pairs) {
      const coal::ShapeBase *first = shapes_[a].get(), *second = shapes_[b].get();
      const auto formula = table.distance_matrix[first->getNodeType()][second->getNodeType()];
      pairs_.push_back(
          {first, second, has_formula(solids[a].kind, solids[b].kind) ? formula : nullptr});
    }
  }

  Separation measure(int index, const Placement& first, const Placement& second) override {
    Pair& pair = pairs_[index];
    const auto a = to_transform<coal::Transform3s>(first),
               b = to_transform<coal::Transform3s>(second);
    try {
      return pair.formula ? by_formula(pair, a, b) : by_iteration(pair, a, b);
    } catch (const std::exception&) {
      return kUnknown;
    }
  }

  void resize(int solid, const Vec3& size) override {
    coal::ShapeBase* shape = shapes_[solid].get();
    if (auto* sphere = dynamic_cast<coal::Sphere*>(shape)) sphere->radius = size.x;
    if (auto* capsule = dynamic_cast<coal::Capsule*>(shape))
      capsule->radius = size.x, capsule->halfLength = size.y / 2;
    if (auto* cylinder = dynamic_cast<coal::Cylinder*>(shape))
      cylinder->radius = size.x, cylinder->halfLength = size.y / 2;
    if (auto* box = dynamic_cast<coal::Box*>(shape)) box->halfSide = to_eigen(size * 0.5);
  }

 private:
  using Gjk = coal::details::GJK;
  using Epa = coal::details::EPA;

  static constexpr double kGjkTolerance = 1e-12;  // as in robot/mechanics.py
  static constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
  static constexpr Separation kUnknown{kNan, {kNan, kNan, kNan}, {kNan, kNan, kNan}};  // a stop

  struct Pair {
    const coal::ShapeBase *first, *second;
    coal::DistanceFunctionMatrix::DistanceFunc formula;  // or null
    // From the last answer.
    coal::Vec3s guess{1, 0, 0};
    coal::support_func_guess_t hint{0, 0};
  };

  static bool has_formula(Solid::Kind a, Solid::Kind b) {
    if (a == Solid::kHull || b == Solid::kHull) return false;
    return a == Solid::kSphere || b == Solid::kSphere || (a == Solid::kCapsule && b == a);
  }

  Separation by_formula(const Pair& pair, const coal::Transform3s& a, const coal::Transform3s& b) {
    coal::DistanceResult result;
    pair.formula(pair.first, a, pair.second, b, &unused_, request_, result);
    return {result.min_distance, Vec3::at(result.normal.data()),
            Vec3::at(result.nearest_points[0].data())};
  }

  // GJK and EPA work in the first body's frame.
  Separation by_iteration(Pair& pair, const coal::Transform3s& a, const coal::Transform3s& b) {
    difference_.set(pair.first, pair.second, a, b);
    if (!difference_.oR1.allFinite() || !difference_.ot1.allFinite()) return kUnknown;
    Gjk gjk = fresh_gjk_;  // its `reset` is one of the calls that allocate
    coal::Vec3s on_first, on_second, normal;
    double distance = 0;
    if (gjk.evaluate(difference_, pair.guess, pair.hint) != Gjk::Collision) {
      gjk.getWitnessPointsAndNormal(difference_, on_first, on_second, normal);
      distance = gjk.distance, pair.guess = gjk.ray, pair.hint = gjk.support_hint;
    } else {
      epa_.reset(request_.epa_max_iterations, request_.epa_tolerance);
      if (epa_.evaluate(gjk, -pair.guess) == Epa::FallBack) return kUnknown;
      epa_.getWitnessPointsAndNormal(difference_, on_first, on_second, normal);
      distance = std::min(0.0, -epa_.depth);
      pair.guess = -epa_.depth * epa_.normal, pair.hint = epa_.support_hint;
    }
    if (!pair.guess.allFinite()) pair.guess = {1, 0, 0};  // or it would spoil all that follow
    const coal::Vec3s direction = a.getRotation() * normal,
                      point = a.transform((on_first + on_second) / 2) - distance / 2 * direction;
    return {distance, Vec3::at(direction.data()), Vec3::at(point.data())};
  }

  std::vector<Shape> shapes_;
  std::vector<Pair> pairs_;
  const coal::DistanceRequest request_;  // Coal's defaults
  const coal::GJKSolver unused_;         // a formula asks for one
  const Gjk fresh_gjk_{request_.gjk_max_iterations, kGjkTolerance};
  Epa epa_{request_.epa_max_iterations, request_.epa_tolerance};
  coal::details::MinkowskiDiff difference_;
};

}  // namespace esns
