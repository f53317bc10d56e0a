#include "frame_motion.hpp"

namespace esns {

Vec3 VectorMotion::velocity(const Kinematics& robot) const {
  const int n = robot.size;
  const auto row = [&](int i) { return dot(jacobian + std::ptrdiff_t{i} * n, robot.v.data(), n); };
  return Vec3{row(0), row(1), row(2)} + rate;
}

FrameMotion::FrameMotion(const Kinematics& robot, const Mount& frame, const Mount& base)
    : jacobian(std::size_t{6} * robot.size), robot_(robot), frame_(frame), base_(base),
      chain_(robot.chain(frame.joint)), base_chain_(robot.chain(base.joint)),
      shared_(
          int(std::mismatch(chain_.begin(), chain_.end(), base_chain_.begin(), base_chain_.end())
                  .first -
              chain_.begin())) {}

FrameMotion::FrameMotion(const Kinematics& robot, const Fields& fields)
    : FrameMotion(robot, robot.read_mount(fields.section("frame")),
                  robot.read_mount(fields.section("base"))) {}

void FrameMotion::update(bool with_drift) {
  const Movement frame = follow(frame_, chain_, with_drift);
  const Movement base = follow(base_, base_chain_, with_drift);
  begin();
  add_chain(chain_, shared_, +1, frame.at.origin, base.at);
  add_chain(base_chain_, shared_, -1, frame.at.origin, base.at);
  finish(frame, base);
}

void FrameMotion::update(const CentreOfMass& centre, bool with_drift) {
  Movement point;
  point.at.origin = centre.position, point.velocity = centre.velocity;
  point.acceleration = centre.drift;
  const Movement base = follow(base_, base_chain_, with_drift);
  begin();
  for (int c = 0; c < robot_.column_count(); ++c)
    add_column(c, base.at.in_own_axes(Vec3::at(&centre.jacobian[std::ptrdiff_t{3} * c])), {});
  add_chain(base_chain_, 0, -1, centre.position, base.at);
  finish(point, base);
}

FrameMotion::Movement FrameMotion::follow(const Mount& mount, const std::vector<int>& chain,
                                          bool with_drift) const {
  Movement m{robot_.place(mount), {}, {}, {}, {}};
  if (!with_drift) return m;
  const double* twists = robot_.mechanics->twists();
  for (const std::ptrdiff_t column : chain) {
    const double rate = robot_.model_v[column];
    const Vec3 moves = Vec3::at(twists + 6 * column) * rate;
    const Vec3 turns = Vec3::at(twists + 6 * column + 3) * rate;
    m.acceleration = m.acceleration + m.spin.cross(moves) + m.velocity.cross(turns);
    m.spin_rate = m.spin_rate + m.spin.cross(turns);
    m.velocity = m.velocity + moves;
    m.spin = m.spin + turns;
  }
  // So far these are about the root's origin.
  m.velocity = m.velocity + m.spin.cross(m.at.origin);
  m.acceleration = m.acceleration + m.spin_rate.cross(m.at.origin) + m.spin.cross(m.velocity);
  return m;
}

void FrameMotion::begin() {
  zero(jacobian);
  linear = {{}, {}, {}, jacobian.data()};
  angular = {{}, {}, {}, &jacobian[jacobian.size() / 2]};
}

void FrameMotion::add_column(int column, const Vec3& moves, const Vec3& turns) {
  const Column& own = robot_.columns[column];
  const int n = robot_.size;
  if (own.driver < n) {
    (moves * own.ratio).add_to(&jacobian[own.driver], n);
    (turns * own.ratio).add_to(&jacobian[3 * n + own.driver], n);
  } else {
    linear.rate = linear.rate + moves * robot_.model_v[column];
    angular.rate = angular.rate + turns * robot_.model_v[column];
  }
}

void FrameMotion::add_chain(const std::vector<int>& chain, int first, double sign,
                            const Vec3& point, const Placement& axes) {
  const double* twists = robot_.mechanics->twists();
  for (auto column = chain.begin() + first; column != chain.end(); ++column) {
    const double* twist = twists + std::ptrdiff_t{6} * *column;
    const Vec3 turns = Vec3::at(twist + 3) * sign;
    const Vec3 moves = Vec3::at(twist) * sign + turns.cross(point);
    add_column(*column, axes.in_own_axes(moves), axes.in_own_axes(turns));
  }
}

void FrameMotion::finish(const Movement& frame, const Movement& base) {
  pose = base.at.view_of(frame.at);
  linear.value = pose.origin;
  // With the Euler, Coriolis and centrifugal terms of a turning observer.
  const Vec3 lever = frame.at.origin - base.at.origin, spin = base.spin;
  linear.drift =
      base.at.in_own_axes(frame.acceleration - base.acceleration - base.spin_rate.cross(lever) -
                          spin.cross((frame.velocity - base.velocity) * 2 - spin.cross(lever)));
  angular.drift = base.at.in_own_axes(frame.spin_rate - base.spin_rate - spin.cross(frame.spin));
}

}  // namespace esns
