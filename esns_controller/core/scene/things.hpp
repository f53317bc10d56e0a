// The robot's bodies and the shapes, in one list, and the distances between any two of them.
#pragma once

#include "contacts.hpp"
#include "shapes.hpp"

namespace esns::scene {

// A velocity field: that of the point at the root's origin, and the turning.
struct Twist {
  Vec3 linear, angular;

  Vec3 at(const Vec3& point) const { return linear + angular.cross(point); }
};

struct Thing {
  Form form;
  Mount mount;
  Envelope own;   // in its own frame
  Vec3 velocity;  // of a shape that is moved from outside
  // In the root frame, after `place`.
  Placement pose;
  Envelope envelope;
  Twist twist;
  double extent = 0, top_speed = 0;

  // How fast its own motion takes it along a push.
  double closing(const Push& push) const {
    return push.force.dot(twist.linear) + push.moment.dot(twist.angular);
  }
};

// First come the robot's bodies, then the stack's own obstacles, and then the shapes.
class Things {
 public:
  // From the lists "bodies" and "obstacles".
  Things(const Kinematics& robot, const Fields& fields);

  void take(const std::vector<Shape>& shapes);
  // Puts all where these mechanics have the joints, and moving shapes this many seconds on.
  void place(const Mechanics& mechanics, double ahead);

  // Whether a controlled joint moves one against the other. Joint 0 is the world.
  bool can_part(int first_joint, int second_joint) const;
  // Never more than their distance, and quick.
  Separation bound(int first, int second) const;
  // The second must not be a body of the robot.
  Separation measure(int first, int second);
  double closing(const Contact& contact) const {
    return all[contact.first].closing(contact.push) -
           (contact.second < 0 ? 0 : all[contact.second].closing(contact.push));
  }
  // Adds to a row and its rate.
  void differentiate(const Contact& contact, double* row, double& rate) const;

  std::vector<Thing> all;
  int bodies = 0, fixed = 0;  // the ends of the first two parts

 private:
  // Calls `visit(column, sign)` for the joints between two.
  template <class Visit>
  void between(int first, int second, Visit visit) const {
    while (first != second) {
      int& outer = first > second ? first : second;
      visit(outer - 1, first > second ? -1.0 : 1.0);
      outer = robot_.columns[outer - 1].parent;
    }
  }
  void fit_stand_in(int set, const Form& form);

  static constexpr int kKinds = 4;

  const Kinematics& robot_;
  std::vector<int> carriers_{0};  // for each joint, the last controlled one on the way to it
  // Coal has two stand-ins of each kind of shape, which take the size of whatever is measured.
  std::unique_ptr<Distances> distances_;
  std::array<Vec3, std::size_t{2} * kKinds> stand_ins_;
};

}  // namespace esns::scene
