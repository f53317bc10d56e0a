// A force and a torque, and the frames that they are given in.
#pragma once

#include "core/archive.hpp"
#include "core/quantities/space.hpp"

namespace esns {

struct Wrench {
  Vec3 force, torque;

  static Wrench at(const double* six) { return {Vec3::at(six), Vec3::at(six + 3)}; }
  void write(double* six) const { force.write(six), torque.write(six + 3); }

  Wrench operator+(const Wrench& o) const { return {force + o.force, torque + o.torque}; }
  Wrench operator-(const Wrench& o) const { return {force - o.force, torque - o.torque}; }

  // The same load about another frame's origin, along that frame's axes.
  Wrench moved(const Placement& from, const Placement& to) const {
    const Placement seen = to.view_of(from);
    const Vec3 turned = seen.from_own_axes(force);
    return {turned, seen.from_own_axes(torque) + seen.origin.cross(turned)};
  }
  void exchange(Archive& archive) { archive(force, torque); }
};

// Where a task's wrenches act: at its frame's origin, along the axes of its base.
class ContactPoint {
 public:
  ContactPoint(const Kinematics& robot, const Fields& fields)
      : robot(robot), tool(robot.read_mount(fields.section("frame"))),
        base(robot.read_mount(fields.section("base"))) {}

  // That place, or the frame if one is given.
  Placement place(const GivenIn& frame = std::nullopt) const {
    if (frame) return robot.place(*frame);
    Placement own = robot.place(base);
    own.origin = robot.place(tool).origin;
    return own;
  }

  const Kinematics& robot;
  const Mount tool, base;
};

// A wrench that goes along with the frame that it was given in.
struct FramedWrench {
  Wrench wrench;
  GivenIn frame;

  Wrench at(const ContactPoint& point) const {
    return frame ? wrench.moved(point.place(frame), point.place()) : wrench;
  }
};

}  // namespace esns
