// The shapes that come and go while the robot runs: in the world, or held by the robot.
#pragma once

#include <array>
#include <bitset>
#include <optional>

#include "core/archive.hpp"
#include "core/robot/kinematics.hpp"
#include "envelope.hpp"

namespace esns::scene {

constexpr int kMostShapes = 64, kMostLinkBodies = 100, kLongestName = 48;

using Name = std::array<char, kLongestName>;  // filled up with zeros

struct Form {
  Solid::Kind kind = Solid::kSphere;
  Vec3 size;  // as a Solid has it

  static Form read(const Fields& fields);
};

struct Shape {
  Name name{};
  Form form;
  Mount mount;  // on joint 0 unless it is held
  Reported place{{}, Reported::kObstacle};
  double time_left = kInfinity;
  // Since it was last attached: how long that is ago, and where it was.
  double held_for = 0;
  Placement taken_at;
  // The robot's bodies that hold it, or have held it and are not yet clear of it.
  std::bitset<kMostLinkBodies> touching;
  bool just_taken = false;

  bool held() const { return mount.joint > 0; }
};

// One change, read and checked outside the cycle. What it leaves out stays as it is.
struct Edit {
  enum Action : int { kSet, kRemove };

  Edit(const Kinematics& robot, const Fields& fields);

  Action action;
  Name name{};
  std::optional<Form> form;
  std::optional<int> holder;  // a joint, or 0 to release it
  Mount frame;                // of the next three
  std::optional<Vec3> position, velocity;
  std::optional<Quaternion> orientation;
  std::optional<double> lifetime;
};

// The list "edits".
std::vector<Edit> read_edits(const Kinematics& robot, const Fields& fields);

class Shapes {
 public:
  Shapes() { all.reserve(kMostShapes); }

  void apply(const Edit& edit, const Kinematics& robot);
  // Returns whether any has changed.
  bool advance(double dt);
  void restart();
  void exchange(Archive& archive, int joints);

  std::vector<Shape> all;
  // Edits that named no shape, or found no room. Whoever sends them checks that first, but two
  // senders do not know of each other.
  int dropped = 0;

 private:
  static void set(Shape& shape, const Edit& edit, const Kinematics& robot, bool is_new);

  bool changed_ = false;
};

}  // namespace esns::scene
