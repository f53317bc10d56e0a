#include "kinematics.hpp"

namespace esns {
namespace {

constexpr double kGravity = 9.81;  // m/s², along -z, as Pinocchio has it

Payload read_payload(const Fields& robot, int columns) {
  if (!robot.has("payload")) return {};
  const Fields fields = robot.section("payload");
  Payload payload{fields.integer("joint", 1, columns),
                  fields.number("mass", kPositive),
                  fields.point("centre"),
                  {},
                  fields.flag("known_to_robot")};
  std::copy_n(fields.numbers("inertia", 6).begin(), 6, payload.inertia.begin());
  return payload;
}

}  // namespace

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

Kinematics::Kinematics(const Fields& robot, const std::shared_ptr<RigidBodies>& bare,
                       const Fields& loaded)
    : size(robot.integer("size", 1, kMostJoints)), columns(read_columns(robot)),
      payload(read_payload(loaded, column_count())),
      bodies(payload.mass > 0 ? bare->carrying(payload) : bare), mechanics(bodies->mechanics()),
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

void Kinematics::own_lift(double* result) {
  gravity(result);
  if (payload.known_to_robot) return;
  const Vec3 weight{0, 0, -kGravity * payload.mass};
  const Vec3 moment = mechanics->joint(payload.joint).from_own(payload.centre).cross(weight);
  double unused = 0;
  for (int c = payload.joint - 1; c >= 0; c = columns[c].parent - 1) {
    const double* twist = mechanics->twists() + std::ptrdiff_t{6} * c;
    add_derivative(c, Vec3::at(twist).dot(weight) + Vec3::at(twist + 3).dot(moment), result,
                   unused);
  }
}

void Kinematics::gather(const double* efforts, double* result) const {
  std::fill_n(result, size, 0.0);
  double unused = 0;
  for (int c = 0; c < column_count(); ++c) add_derivative(c, efforts[c], result, unused);
}

}  // namespace esns
