// Looks for a posture that meets a target, and for a way there, one small slice at a time.
//
// It takes turns. Descents from random seeds give postures. The nearest are tried by the straight
// way. Then two trees grow towards each other, from the robot and from all those postures, as in
// RRT-Connect. A way through the trees is walked once more from its start, leaving out what it can.
#pragma once

#include "route.hpp"
#include "trees.hpp"
#include "walk.hpp"

namespace esns::detour {

class Search {
 public:
  enum Result { kGoingOn, kFound, kGivenUp };

  Search(Postures& postures, Rehearsal& rehearsal, Route& route);

  // The same `seed` gives the same search.
  void begin(const Vector& q, int seed);
  // Tries one posture. The route is complete when this says that it is found.
  Result slice();

 private:
  enum Stage { kDescending, kGoingStraight, kBranching, kConnecting, kShortening, kDone };

  void plant();
  void begin_turn();
  void begin_descent();
  void descend();
  void keep_goal();
  void begin_straight_way();
  void go_straight();
  void begin_branch();
  void begin_growing(Stage stage, Trees::Side side, const double* aim);
  void grow();
  void begin_shortening(int from_start, int from_goal);
  void shorten();

  Postures& postures_;
  Rehearsal& rehearsal_;
  Route& route_;
  Walk walk_;
  Trees trees_;
  Vector start_, trial_;
  Stage stage_ = kDone;
  int slices_ = 0;
  // Descending: the seeds so far, and how the last one fares.
  int seeds_ = 0, idle_steps_ = 0;
  double least_miss_ = 0;
  std::vector<int> goals_;  // this turn's nodes that are yet to be tried, the nearest last
  // Growing: the slice at which the turn ends, the newest node, and the one that it is to meet.
  int turn_ends_ = 0, tip_ = 0, meeting_ = 0;
  // Shortening: the nodes from start to goal, and the places in that list walked from and to.
  std::vector<int> way_;
  int from_ = 0, to_ = 0;
};

}  // namespace esns::detour
