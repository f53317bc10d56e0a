// The robot at one state, with one number for each controlled joint.
#pragma once

#include "core/program.hpp"
#include "mechanics.hpp"
#include "reported.hpp"

namespace esns {

constexpr int kMostJoints = 256, kMostColumns = 2003, kMostRows = 6000;

// A joint of the model. Its coordinate is ratio * driver + offset.
struct Column {
  int parent;  // a joint
  int driver;  // a controlled joint or, from their number on, a reported one
  double ratio, offset;
};

// A frame that one joint of the model carries.
struct Mount {
  int joint = 0;
  Placement on_joint;
};

// Reads the `joints` of a program's robot, which must be in depth-first order.
std::vector<Column> read_columns(const Fields& robot);

class Kinematics {
 public:
  // `bare` is the robot without its payload.
  Kinematics(const Fields& robot, const std::shared_ptr<RigidBodies>& bare)
      : Kinematics(robot, bare, robot) {}
  // With the "payload" of another program's robot.
  Kinematics(const Fields& robot, const std::shared_ptr<RigidBodies>& bare, const Fields& loaded);

  // The one kinematics pass of a cycle.
  void update(const double* position, const double* velocity);

  Mount read_mount(const Fields& fields) const;
  Placement place(const Mount& mount) const {
    return mechanics->joint(mount.joint).then(mount.on_joint);
  }
  // The columns that carry a joint, from the root outwards.
  std::vector<int> chain(int joint) const;
  int column_count() const { return int(columns.size()); }

  // Adds a derivative by one column to a Jacobian's row or, if it is reported, to the row's rate.
  void add_derivative(int column, double derivative, double* row, double& rate) const {
    const Column& own = columns[column];
    if (own.driver < size)
      row[own.driver] += own.ratio * derivative;
    else
      rate += derivative * model_v[column];
  }
  // The model's coordinates, this long from now at its present velocity.
  void look_ahead(double time, double* result) const;

  void inertia(double* result);  // size x size
  void bias(double* result);
  void gravity(double* result);
  // The part of that which a robot that compensates gravity adds by itself.
  void own_lift(double* result);

  const int size;
  const std::vector<Column> columns;
  const Payload payload;
  const std::shared_ptr<RigidBodies> bodies;
  const std::unique_ptr<Mechanics> mechanics;
  // Python lets the robots of its plants and recorders share these with the controller's.
  std::shared_ptr<std::vector<Reported>> reported;
  Vector q, v, model_q, model_v;

 private:
  void gather(const double* efforts, double* result) const;
};

}  // namespace esns
