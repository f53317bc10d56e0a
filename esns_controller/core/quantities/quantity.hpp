// The interface of a quantity: any function of the joints that has a Jacobian. Each built-in one
// is a file in this folder, with its settings in the Python file of the same name.
#pragma once

#include "core/archive.hpp"
#include "core/robot/frame_motion.hpp"
#include "space.hpp"

namespace esns {

// A quantity x at the current state, one row a component. `rate` is how it changes by itself.
//
//     x'  = jacobian v + rate          x'' = jacobian a + drift
struct Motion {
  Motion(int joints, int values, int rows)
      : joints(joints), rows(rows), value(values), jacobian(std::size_t(rows) * joints),
        drift(rows), rate(rows) {}

  double* row(int i) { return &jacobian[std::size_t(i) * joints]; }
  const double* row(int i) const { return &jacobian[std::size_t(i) * joints]; }
  double velocity(int i, const Vector& v) const { return dot(row(i), v.data(), joints) + rate[i]; }
  // Makes row i that of `vector` along a fixed direction. The value is left alone.
  void set_row(int i, const Vec3& direction, const VectorMotion& vector);
  void copy_row(int i, const Motion& from, int source);

  int joints, rows;
  Vector value, jacobian, drift, rate;
};

// Where a quantity should be now, and how that place moves.
struct Reference {
  explicit Reference(const Space& space)
      : position(space.value_size), velocity(space.rate_size), acceleration(space.rate_size) {}
  Vector position, velocity, acceleration;
};

// The rows that bring a quantity to its reference. Their value is the error.
struct Tracking : Motion {
  Tracking(int joints, int rows) : Motion(joints, rows, rows), wanted(rows), acceleration(rows) {}
  Vector wanted, acceleration;  // the reference's motion in these rows, less their own rate
};

// An obstacle that may be moved. Turning is not predicted.
struct Movable {
  std::string name;
  int body;
  Placement placed_at;  // in the stack
  Reported place;
  Quaternion orientation;
  bool turned = false;

  // The position is x y z, with an orientation and a velocity that may be null.
  void report(const Placement& given_in, const double* position, const double* turn,
              const double* velocity);
};

class Quantity {
 public:
  Quantity(Kinematics& robot, Space space)
      : robot(robot), space(std::move(space)),
        motion(robot.size, this->space.value_size, this->space.rate_size),
        tracked_rows(motion.rows), bounded_rows(motion.rows) {}
  Quantity(Kinematics& robot, int rows) : Quantity(robot, Space::vectors(robot, rows)) {}
  Quantity(const Quantity&) = delete;
  virtual ~Quantity() = default;

  // Sets `motion` for the robot's current state. The drift may be left out unless asked for.
  virtual void evaluate(bool with_drift) = 0;

  // The others have defaults that suit any vector. These two follow `evaluate`.
  virtual void track(const Reference& reference, Tracking& rows);
  virtual const Motion& bound() { return motion; }  // the rows that limits apply to

  // Called when the task starts, with the robot up to date.
  virtual void start();
  // Called before `evaluate` in each cycle. Returns whether it has changed by itself.
  virtual bool advance(double dt);
  // Keeps what `old`, of the task that this one replaces, has learnt while running.
  virtual void take_over(const Quantity& old);
  // Lists the same for a mirror.
  virtual void exchange(Archive& archive);

  Kinematics& robot;
  Space space;
  Motion motion;
  int tracked_rows, bounded_rows;
  std::vector<Movable> movables;
};

// The built-in quantity that the field "kind" names.
std::unique_ptr<Quantity> make_quantity(Kinematics& robot, const Fields& fields);

using QuantityMaker = std::unique_ptr<Quantity> (*)(Kinematics&, const Fields&);
bool register_quantity(const char* kind, QuantityMaker maker) noexcept;

// Each file in this folder ends with one of these.
template <class Kind>
bool register_quantity(const char* kind) noexcept {
  return register_quantity(kind, [](Kinematics& robot, const Fields& fields) {
    return std::unique_ptr<Quantity>(std::make_unique<Kind>(robot, fields));
  });
}

}  // namespace esns
