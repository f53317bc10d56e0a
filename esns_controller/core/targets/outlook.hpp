// How fast a track's clock may run, for the joints to keep to it and to every bend and stop ahead.
//
// The stretch ahead is cut into cells of about equal real time. Each knows what the joints allow
// in it, and a pass from the last cell back to the first finds where braking has to begin. A rate
// of 1 is on time.
#pragma once

#include <array>

#include "track.hpp"

namespace esns {

class Outlook {
 public:
  Outlook(const Subject& subject, Track& track);

  // Forgets the cells, as the track or the limits have changed.
  void clear() { count_ = 0, width_ = kInfinity, whole_ = gentle_ = false; }
  // Brings the cells up to date, for a clock that stands at `time`.
  void look(double time, double dt);

  // The greatest rate that a robot at rest can take up at once.
  double starting_rate() const;
  // This cycle's rate: as near to `wanted` as the last one and the joints allow.
  double next_rate(double time, double rate, double wanted, double dt) const;

 private:
  // Of the clock: `x` is its rate squared, and a change is that of its rate in a second.
  struct Cell {
    double start, width;
    double most_x;               // at a steady rate
    double per_change;           // the share of the joints' acceleration that a unit change takes
    double per_x;                // and that a unit x takes
    double along, per_x_across;  // the second again: as a change along the way, and the rest
    double entry_x, exit_x;      // from which all that follows can be kept to
    bool gentle;                 // whether it keeps to the share even where it could be on time

    // The greatest change, up for a `side` of 1 and down for -1.
    double most_change(double x, double side, double share) const;
  };
  static constexpr int kCells = 128;

  Cell& cell(int index) { return cells_[(first_ + index) % kCells]; }
  const Cell& cell(int index) const { return cells_[(first_ + index) % kCells]; }
  void extend(double time, double duration);
  void probe(Cell& cell);
  void become_gentle();
  bool keeps_jerk(const Cell& cell);
  double load(const Vector& rates, const Vector& limits);
  void plan_braking();
  bool allows(double time, double rate, double dt) const;

  Subject subject_;
  Track& track_;
  std::array<Cell, kCells> cells_{};
  int first_ = 0, count_ = 0, stale_ = 0;
  double width_ = kInfinity;              // of the last cell
  bool whole_ = false;                    // whether the cells reach the track's end
  bool gentle_ = false;                   // for the cells to come
  double least_duration_;                 // of a cell
  double share_ = 1;                      // of the joints' acceleration, where the clock is slowed
  Vector before_, after_, along_, bend_;  // scratch, as are the next three
  Reference probe_;
  Tracking tracking_;
  Means means_;
};

}  // namespace esns
