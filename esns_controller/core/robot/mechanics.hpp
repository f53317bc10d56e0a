// All that the core asks of Pinocchio and Coal. Its host fills this in: Python through their
// modules (robot/mechanics.py), and the plugin through their libraries (plugin/pinocchio.cpp).
#pragma once

#include <array>
#include <memory>
#include <utility>
#include <vector>

#include "core/algebra.hpp"
#include "core/geometry.hpp"

namespace esns {

// Of the links that the controlled joints move.
struct CentreOfMass {
  Vec3 position, velocity, drift;
  const double* jacobian;  // 3 x columns
};

// The model has one column, or coordinate, a joint; joint 0 is the world, and joint j has column
// j - 1. Matrices are column-major, and a result lasts until the same call is made again.
class Mechanics {
 public:
  virtual ~Mechanics() = default;

  // Sets what `joint` and `twists` give. No other call changes those.
  virtual void place(const double* q) = 0;
  virtual Placement joint(int index) const = 0;
  // Each joint's axis as a twist about the root's origin, linear part first: 6 x columns.
  virtual const double* twists() const = 0;

  // Only the upper triangle counts.
  virtual const double* inertia(const double* q) = 0;
  // Coriolis, centrifugal and gravity effort.
  virtual const double* bias(const double* q, const double* v) = 0;
  virtual const double* gravity(const double* q) = 0;
  // With a null `v`, the velocity and drift are zero.
  virtual CentreOfMass centre_of_mass(const double* q, const double* v) = 0;
};

// A body that is fixed to one joint's link, in that joint's frame. Without mass it is none.
struct Payload {
  int joint = 0;
  double mass = 0;
  Vec3 centre;
  std::array<double, 6> inertia{};  // about the centre: xx xy yy xz yz zz
  bool known_to_robot = true;       // a robot that carries its own weight then carries this too

  bool operator==(const Payload& o) const {
    return joint == o.joint && mass == o.mass && (centre - o.centre).length() == 0 &&
           inertia == o.inertia && known_to_robot == o.known_to_robot;
  }
};

// A convex shape, as robot/solids.py describes it.
struct Solid {
  enum Kind { kSphere, kCapsule, kCylinder, kBox, kHull } kind;
  Vector size, vertices;
  std::vector<int> triangles;
};

// The normal points from the first body to the second, and the point lies on the first.
struct Separation {
  double distance;
  Vec3 normal, point;
};

using BodyPair = std::pair<int, int>;

class Distances {
 public:
  virtual ~Distances() = default;
  virtual Separation measure(int pair, const Placement& first, const Placement& second) = 0;
  // Gives a solid that is no hull another size, without allocating.
  virtual void resize(int solid, const Vec3& size) = 0;
};

// Makes them, for one robot. It is not called in a cycle.
class RigidBodies {
 public:
  virtual ~RigidBodies() = default;
  // The same robot with a payload.
  virtual std::shared_ptr<RigidBodies> carrying(const Payload& payload) = 0;
  virtual std::unique_ptr<Mechanics> mechanics() = 0;
  virtual std::unique_ptr<Distances> distances(const std::vector<Solid>& solids,
                                               const std::vector<BodyPair>& pairs) = 0;
};

}  // namespace esns
