// Postures that are known to be connected: to where the robot is, or to one that meets the target.
#pragma once

#include "constants.hpp"
#include "postures.hpp"

namespace esns::detour {

class Trees {
 public:
  enum Side { kStart, kGoal };
  static constexpr int kNone = -1;

  explicit Trees(const Postures& postures)
      : postures_(postures), joints_(std::size_t{kMostNodes} * postures.size) {
    nodes_.reserve(kMostNodes);
  }

  void clear() { nodes_.clear(); }
  int room() const { return kMostNodes - int(nodes_.size()); }

  // There must be room.
  int add(const Vector& q, Side side, int parent) {
    std::copy(q.begin(), q.end(), &joints_[nodes_.size() * q.size()]);
    nodes_.push_back({side, parent});
    return int(nodes_.size()) - 1;
  }

  const double* posture(int node) const { return &joints_[std::size_t(node) * postures_.size]; }
  int parent(int node) const { return nodes_[node].parent; }
  Side side(int node) const { return nodes_[node].side; }

  int nearest(const double* q, Side side) const {
    int found = kNone;
    double least = kInfinity;
    for (int node = 0; node < int(nodes_.size()); ++node) {
      if (nodes_[node].side != side) continue;
      const double distance = postures_.distance(posture(node), q);
      if (found == kNone || distance < least) found = node, least = distance;
    }
    return found;
  }

 private:
  struct Node {
    Side side;
    int parent;
  };

  const Postures& postures_;
  Vector joints_;
  std::vector<Node> nodes_;
};

}  // namespace esns::detour
