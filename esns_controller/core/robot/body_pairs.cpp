#include "body_pairs.hpp"

namespace esns {
namespace {

constexpr int kMostBodies = 200, kMostPairs = 20000, kMostCorners = 3 << 20;

}  // namespace

Solid read_solid(const Fields& fields) {
  const std::string kind = fields.text("kind");
  const auto sized = [&](Solid::Kind own, int size) {
    return Solid{own, fields.numbers("size", size, kNotNegative), {}, {}};
  };
  if (kind == "sphere") return sized(Solid::kSphere, 1);
  if (kind == "capsule") return sized(Solid::kCapsule, 2);
  if (kind == "cylinder") return sized(Solid::kCylinder, 2);
  if (kind == "box") return sized(Solid::kBox, 3);
  if (kind != "hull") fields.refuse("kind", "is no shape");
  Solid hull{Solid::kHull, {}, fields.numbers("vertices", kAnySize), {}};
  hull.triangles = fields.indices("triangles", int(hull.vertices.size() / 3), 3, kMostCorners);
  if (hull.vertices.size() % 3 != 0 || hull.triangles.size() % 3 != 0)
    fields.refuse("triangles", "and vertices do not come in threes");
  return hull;
}

BodyPairs::BodyPairs(const Kinematics& robot, const Fields& fields) : robot(robot) {
  std::vector<Solid> solids;
  for (const Fields& body : fields.list("bodies", 2, kMostBodies)) {
    const Mount mount = robot.read_mount(body);
    const Segment axis{body.point("centre"), {0, 0, body.number("half_length", kNotNegative)}};
    const Solid::Kind kind = solids.emplace_back(read_solid(body)).kind;
    bodies_.push_back({mount, robot.chain(mount.joint), axis, body.number("radius", kNotNegative),
                       kind == Solid::kSphere || kind == Solid::kCapsule});
  }
  const std::vector<int> ends = fields.indices("pairs", int(solids.size()), 2, 2 * kMostPairs);
  for (std::size_t end = 0; end < ends.size(); end += 2) {
    if (end + 1 == ends.size() || ends[end] == ends[end + 1]) fields.refuse("pairs", "are none");
    pairs.emplace_back(ends[end], ends[end + 1]);
  }
  poses.resize(solids.size()), axes_.resize(solids.size());
  least.resize(pairs.size()), closing.resize(pairs.size());
  distances_ = robot.bodies->distances(solids, pairs);
}

void BodyPairs::place(const Mechanics& mechanics) {
  for (std::size_t body = 0; body < bodies_.size(); ++body) {
    const Mount& mount = bodies_[body].mount;
    poses[body] = mechanics.joint(mount.joint).then(mount.on_joint);
  }
}

Segment BodyPairs::placed_axis(std::size_t body) const {
  const Segment& own = bodies_[body].axis;
  return {poses[body].from_own(own.centre), poses[body].from_own_axes(own.half)};
}

ESNS_VECTORISED void BodyPairs::bound_distances() {
  for (std::size_t body = 0; body < bodies_.size(); ++body) axes_[body] = placed_axis(body);
  for (int pair = 0; pair < size(); ++pair) {
    const auto [first, second] = pairs[pair];
    const double gap =
        axes_[first].distance(axes_[second]) - bodies_[first].radius - bodies_[second].radius;
    closing[pair] = std::max(least[pair] - gap, 0.0);
    least[pair] = gap;
  }
}

// For spheres and capsules the bound is the distance. Coal is left the axes that touch or are
// parallel, whose nearest points are a matter of choice.
Separation BodyPairs::measure(int pair) {
  constexpr double kTouching = 1e-6, kParallel = 0.01;  // m, and a sine
  const auto [first, second] = pairs[pair];
  if (bodies_[first].fills_capsule && bodies_[second].fills_capsule) {
    const Segment from = placed_axis(first), to = placed_axis(second);
    const auto [start, way] = from.way_to(to);
    const double length = way.length(), radius = bodies_[first].radius;
    const bool parallel =
        from.half.cross(to.half).length() < kParallel * from.half.length() * to.half.length();
    if (length > kTouching && !parallel) {
      const Vec3 normal = way * (1 / length);
      return {length - radius - bodies_[second].radius, normal, start + normal * radius};
    }
  }
  return distances_->measure(pair, poses[first], poses[second]);
}

// A joint's entry is the power that its twist takes from a unit force along the normal.
void BodyPairs::differentiate(int pair, const Separation& separation, const double* twists,
                              double* row, double& rate) const {
  const Vec3 force = separation.normal, moment = separation.point.cross(force);
  const auto &from = bodies_[pairs[pair].first].chain, &to = bodies_[pairs[pair].second].chain;
  const auto add = [&](auto column, auto end, double sign) {
    for (; column != end; ++column) {
      const double* twist = twists + std::ptrdiff_t{6} * *column;
      const double power = force.dot(Vec3::at(twist)) + moment.dot(Vec3::at(twist + 3));
      robot.add_derivative(*column, sign * power, row, rate);
    }
  };
  // The joints that carry both bodies leave their distance alone.
  const auto fork = std::mismatch(from.begin(), from.end(), to.begin(), to.end());
  add(fork.first, from.end(), -1);
  add(fork.second, to.end(), +1);
}

}  // namespace esns
