// What a sensor sees, as cells of a grid in the root frame. It is made outside the cycle, and then
// only read.
//
// The cells come in blocks of 4 x 4 x 4, and the blocks in regions of as many. A body gets a row
// for its nearest cell in each block, so that it feels both walls of a corner and all of a table.
#pragma once

#include <array>
#include <cstdint>

#include "envelope.hpp"

namespace esns::scene {

constexpr int kMostBlocks = 8192, kCellsABlock = 64;

// A block's place in the grid, and a bit for each of its cells that holds a point.
struct Occupied {
  std::array<int, 3> place;
  std::uint64_t cells;
};

// Which points count.
struct Sieve {
  Placement sensor;
  // In the root frame. The others are the shapes, and all again as it was just before and after.
  std::vector<Envelope> robot, others;
  double padding;  // points this near to any of those are their own
  double range;    // from the robot
  double resolution;
};

// Stops once it has more than kMostBlocks. `points` are x y z in the sensor's frame, and `valid`
// is set if any is a measurement: neither NaN, infinite, nor the sensor's own origin.
std::vector<Occupied> sift(const float* points, std::size_t count, const Sieve& sieve, bool& valid);

class Cloud {
 public:
  // A sphere round the centres of some cells, and the blocks or cells that it holds.
  struct Group {
    Vec3 centre;
    double radius;
    int first, end;
    std::uint64_t key;  // the same in every cloud
  };

  // Each block must have a cell, and a place of its own.
  Cloud(std::vector<Occupied> occupied, double resolution, double padding);
  // From "resolution", "padding" and "blocks", which has what `numbers` gives.
  static std::shared_ptr<const Cloud> read(const Fields& fields);
  Vector numbers() const;

  int cells() const { return int(x.size()); }
  Vec3 cell(int index) const { return {x[index], y[index], z[index]}; }
  bool has(std::uint64_t block, const Vec3& centre) const;

  const double resolution, padding;
  const double ball;  // a cell counts as the sphere round it, of this radius
  std::vector<Group> regions, blocks;
  Vector x, y, z;  // of the cells' centres

 private:
  Group enclosing(int first, int end, std::uint64_t key) const;

  std::vector<Occupied> occupied_;
};

using SharedCloud = std::shared_ptr<const Cloud>;

}  // namespace esns::scene
