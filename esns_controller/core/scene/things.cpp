#include "things.hpp"

#include "core/robot/body_pairs.hpp"

namespace esns::scene {
namespace {

constexpr int kMostObstacles = 100;

Thing thing_of(const Form& form, const Mount& mount, const Envelope& envelope) {
  Thing thing;
  thing.form = form, thing.mount = mount, thing.own = envelope, thing.extent = envelope.extent();
  return thing;
}

Separation reversed(const Separation& found) {
  return {found.distance, found.normal * -1, found.point + found.normal * found.distance};
}

}  // namespace

Things::Things(const Kinematics& robot, const Fields& fields) : robot_(robot) {
  for (const Column& column : robot.columns) {
    const int carrier =
        column.driver < robot.size ? int(carriers_.size()) : carriers_[column.parent];
    carriers_.push_back(carrier);
  }
  std::vector<Solid> solids;
  for (const Fields& body : fields.list("bodies", 1, kMostLinkBodies)) {
    const Solid& solid = solids.emplace_back(read_solid(body));
    all.push_back(thing_of({solid.kind, {}}, robot.read_mount(body),
                           Envelope::read(body.section("envelope"))));
  }
  bodies = int(all.size());
  for (const Fields& obstacle : fields.list("obstacles", 0, kMostObstacles)) {
    const Form form = Form::read(obstacle);
    all.push_back(
        thing_of(form, {0, obstacle.placement("placement")}, Envelope::of(form.kind, form.size)));
  }
  fixed = int(all.size());
  all.reserve(all.size() + kMostShapes);
  for (int stand_in = 0; stand_in < 2 * kKinds; ++stand_in) {
    const int kind = stand_in % kKinds;
    const std::size_t sizes = kind == Solid::kSphere ? 1 : kind == Solid::kBox ? 3 : 2;
    solids.push_back({Solid::Kind(kind), Vector(sizes, 1.0), {}, {}});
    stand_ins_[stand_in] = {1, 1, 1};
  }
  // Each body and each of the first set, with each of the second.
  std::vector<BodyPair> pairs;
  for (int first = 0; first < bodies + kKinds; ++first)
    for (int kind = 0; kind < kKinds; ++kind) pairs.emplace_back(first, bodies + kKinds + kind);
  distances_ = robot.bodies->distances(solids, pairs);
}

void Things::take(const std::vector<Shape>& shapes) {
  all.resize(fixed);
  for (const Shape& shape : shapes) {
    all.push_back(
        thing_of(shape.form, shape.mount, Envelope::of(shape.form.kind, shape.form.size)));
    all.back().velocity = shape.place.velocity;
  }
}

void Things::place(const Mechanics& mechanics, double ahead) {
  for (Thing& thing : all) {
    thing.pose = mechanics.joint(thing.mount.joint).then(thing.mount.on_joint);
    thing.pose.origin = thing.pose.origin + thing.velocity * ahead;
    thing.envelope = thing.own.carried_by(thing.pose);
    Twist& twist = thing.twist = {thing.velocity, {}};
    between(0, thing.mount.joint, [&](int column, double) {
      const double* axis = mechanics.twists() + std::ptrdiff_t{6} * column;
      twist.linear = twist.linear + Vec3::at(axis) * robot_.model_v[column];
      twist.angular = twist.angular + Vec3::at(axis + 3) * robot_.model_v[column];
    });
    thing.top_speed =
        twist.at(thing.envelope.pose.origin).length() + twist.angular.length() * thing.extent;
  }
}

bool Things::can_part(int first_joint, int second_joint) const {
  return carriers_[first_joint] != carriers_[second_joint];
}

// The gap along any direction is no more than the distance. Stepping from one envelope to the other
// and back finds a good direction.
Separation Things::bound(int first, int second) const {
  const Envelope &a = all[first].envelope, &b = all[second].envelope;
  Separation found = a.to(b.to(a.pose.origin, 0).point, 0);
  found.distance = -b.reach(found.normal * -1) - a.reach(found.normal);
  const Separation back = reversed(b.to(found.point, 0));
  const double gap = -b.reach(back.normal * -1) - a.reach(back.normal);
  return gap > found.distance ? Separation{gap, back.normal, found.point} : found;
}

Separation Things::measure(int first, int second) {
  const Thing &a = all[first], &b = all[second];
  if (b.form.kind == Solid::kSphere && a.form.kind != Solid::kHull)
    return a.envelope.to(b.pose.origin, b.extent);
  if (first >= bodies) fit_stand_in(0, a.form);
  fit_stand_in(1, b.form);
  const int solid = first < bodies ? first : bodies + a.form.kind;
  return distances_->measure(solid * kKinds + b.form.kind, a.pose, b.pose);
}

void Things::fit_stand_in(int set, const Form& form) {
  const int stand_in = set * kKinds + form.kind;
  if ((std::exchange(stand_ins_[stand_in], form.size) - form.size).length() > 0)
    distances_->resize(bodies + stand_in, form.size);
}

void Things::differentiate(const Contact& contact, double* row, double& rate) const {
  const double* twists = robot_.mechanics->twists();
  const Push& push = contact.push;
  const Thing* second = contact.second < 0 ? nullptr : &all[contact.second];
  rate += second ? push.force.dot(second->velocity) : 0;
  const int from = all[contact.first].mount.joint, to = second ? second->mount.joint : 0;
  between(from, to, [&](int column, double sign) {
    const double* twist = twists + std::ptrdiff_t{6} * column;
    const double power = push.force.dot(Vec3::at(twist)) + push.moment.dot(Vec3::at(twist + 3));
    robot_.add_derivative(column, sign * power, row, rate);
  });
}

}  // namespace esns::scene
