// Of all the pairs that could meet, the few that get a row: those that would reach the limit first.
#pragma once

#include <cstdint>

#include "envelope.hpp"

namespace esns::scene {

// A unit force along the way from one thing to another, about the root's origin. The power that a
// twist of the first takes from it is the rate at which they close.
struct Push {
  Vec3 force, moment;

  static Push of(const Separation& own) { return {own.normal, own.point.cross(own.normal)}; }
};

// Two things, or a thing and either its nearest cell in a block of the cloud, or the surface.
struct Contact {
  static constexpr int kNone = -1, kCell = -2, kSurface = -3;

  int first = kNone, second = kNone;
  double distance = 0;
  Push push{};
  std::uint64_t block = 0;
  Vec3 cell{};                       // of a surface, the nearest
  int first_cell = 0, end_cell = 0;  // and all of them

  bool in_play() const { return first != kNone; }
};

class Contacts {
 public:
  // s. A pair is in play if it would reach the limit in this time, as in body_distance.
  static constexpr double kLookAhead = 0.8;
  // m. So is one that is this near to the limit: each is taken to close by that much more.
  static constexpr double kMargin = 0.05;

  Contacts(int count, double clearance);

  // Whether such a pair would get a row, as far as is known yet. One that is NaN would.
  bool wants(double distance, double closing) const {
    return !(distance - clearance_ >= latest_ * counted(closing));
  }

  void begin();
  void offer(const Contact& contact, double closing);
  // Sets `rows`. A pair that stays in play keeps its row, for the solver's warm start.
  void assign();

  std::vector<Contact> rows;
  bool crowded = false;  // whether pairs that are about to reach the limit may have no row

 private:
  struct Chosen {
    double time;
    int index;  // in `offered_`

    bool operator<(const Chosen& other) const { return time < other.time; }
  };

  static double counted(double closing) { return positive(closing) + kMargin / kLookAhead; }
  int& row_of(const Contact& contact);

  double clearance_;
  double latest_ = kLookAhead;  // s to the limit, from which on a pair gets no row
  std::vector<Chosen> chosen_;  // a heap once it is full, with the least urgent on top
  std::vector<Contact> offered_;
  std::vector<int> table_;  // the last rows, hashed by their pairs
  std::vector<char> kept_;
};

}  // namespace esns::scene
