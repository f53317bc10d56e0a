#include "kinematics.hpp"

namespace esns {

std::vector<Column> read_columns(const Fields& robot) {
  const int drivers =
      robot.integer("size", 1, kMostJoints) + int(robot.numbers("reported", kAnySize).size());
  std::vector<Column> columns;
  for (const Fields& joint : robot.list("joints", 1, kMostColumns)) {
    const int parent = joint.integer("parent", 0, int(columns.size()));
    int above = int(columns.size());
    while (above > parent) above = columns[above - 1].parent;
    if (above != parent) joint.refuse("parent", "is not in depth-first order");
    columns.push_back({parent, joint.integer("driver", 0, drivers - 1), joint.number("ratio"),
                       joint.number("offset")});
  }
  return columns;
}

Kinematics::Kinematics(const Fields& robot, std::shared_ptr<RigidBodies> rigid_bodies)
    : size(robot.integer("size", 1, kMostJoints)), columns(read_columns(robot)),
      bodies(std::move(rigid_bodies)), mechanics(bodies->mechanics()),
      reported(std::make_shared<std::vector<Reported>>()), q(size), v(size),
      model_q(columns.size()), model_v(columns.size()) {
  for (const double position : robot.numbers("reported", kAnySize))
    reported->emplace_back(Vec3{position}, Reported::kJoint);
  const Vector zeros(size);
  update(zeros.data(), zeros.data());
}

void Kinematics::update(const double* position, const double* velocity) {
  for (int j = 0; j < size; ++j) q[j] = position[j], v[j] = velocity[j];
  for (int c = 0; c < column_count(); ++c) {
    const Column& own = columns[c];
    const Reported* other = own.driver < size ? nullptr : &(*reported)[own.driver - size];
    model_q[c] = own.ratio * (other ? other->position.x : q[own.driver]) + own.offset;
    model_v[c] = own.ratio * (other ? other->velocity.x : v[own.driver]);
  }
  mechanics->place(model_q.data());
}

Mount Kinematics::read_mount(const Fields& fields) const {
  return {fields.integer("joint", 0, column_count()), fields.placement("placement")};
}

std::vector<int> Kinematics::chain(int joint) const {
  std::vector<int> found;
  for (; joint > 0; joint = columns[joint - 1].parent) found.push_back(joint - 1);
  std::reverse(found.begin(), found.end());
  return found;
}

void Kinematics::look_ahead(double time, double* result) const {
  for (int c = 0; c < column_count(); ++c) result[c] = model_q[c] + time * model_v[c];
}

void Kinematics::inertia(double* result) {
  const double* whole = mechanics->inertia(model_q.data());
  std::fill_n(result, size * size, 0.0);
  for (int b = 0; b < column_count(); ++b) {
    const Column& second = columns[b];
    if (second.driver >= size) continue;
    // Only joints that carry each other are coupled.
    for (int a = b; a >= 0; a = columns[a].parent - 1) {
      const Column& first = columns[a];
      if (first.driver >= size) continue;
      const double entry = first.ratio * second.ratio * whole[b * column_count() + a];
      result[first.driver * size + second.driver] += entry;
      if (a != b) result[second.driver * size + first.driver] += entry;
    }
  }
}

void Kinematics::bias(double* result) {
  gather(mechanics->bias(model_q.data(), model_v.data()), result);
}

void Kinematics::gravity(double* result) { gather(mechanics->gravity(model_q.data()), result); }

void Kinematics::gather(const double* efforts, double* result) const {
  std::fill_n(result, size, 0.0);
  double unused = 0;
  for (int c = 0; c < column_count(); ++c) add_derivative(c, efforts[c], result, unused);
}

}  // namespace esns
