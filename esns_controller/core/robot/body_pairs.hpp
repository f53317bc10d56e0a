// The arithmetic around Coal's distances: a quick lower bound for each pair of bodies, and its row.
#pragma once

#include "kinematics.hpp"

namespace esns {

Solid read_solid(const Fields& fields);

class BodyPairs {
 public:
  // From the lists "bodies" and "pairs".
  BodyPairs(const Kinematics& robot, const Fields& fields);

  int size() const { return int(pairs.size()); }
  // Puts the bodies where these mechanics have the joints.
  void place(const Mechanics& mechanics);
  // Sets `least`, from the capsules round the bodies.
  void bound_distances();
  Separation measure(int pair);
  // Adds to a pair's row and rate, with the twists of the same mechanics.
  void differentiate(int pair, const Separation& separation, const double* twists, double* row,
                     double& rate) const;

  const Kinematics& robot;
  std::vector<BodyPair> pairs;
  std::vector<Placement> poses;  // in the root frame; the owner may move a body after `place`
  Vector least;
  Vector closing;  // by how much `least` last shrank

 private:
  struct Body {
    Mount mount;
    std::vector<int> chain;
    Segment axis;  // of its bounding capsule, in its own frame
    double radius;
    bool fills_capsule;
  };

  Segment placed_axis(std::size_t body) const;

  std::vector<Body> bodies_;
  std::vector<Segment> axes_;
  std::unique_ptr<Distances> distances_;
};

}  // namespace esns
