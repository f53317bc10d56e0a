// The cells near one body, as one smooth surface.
//
// Cells are bumps, and a body that is pressed against them sticks between them. So each body also
// has a row for the soft minimum of its distances, which lets it glide a few millimetres above.
// The rows of single cells remain, to foresee corners and to keep the limit.
#pragma once

#include "contacts.hpp"
#include "envelope.hpp"

namespace esns::scene {

class Surfaces {
 public:
  Surfaces() { cells_.reserve(kMostCells); }

  // Of a cell's side, this much is enough to level the ripple under a link.
  void begin(double resolution) { cells_.clear(), softness_ = 0.15 * resolution; }
  void add(const Vec3& cell) {
    if (cells_.size() < kMostCells) cells_.push_back(cell);
  }
  // Cells that are further than this behind the nearest have no weight to speak of.
  double depth() const { return kDepth * softness_; }
  int size() const { return int(cells_.size()); }

  // Sets the distance and push of a contact, from its cells.
  void measure(const Envelope& envelope, double ball, Contact& contact) const {
    const double nearest = envelope.to(contact.cell, ball).distance;
    double total = 0;
    Push sum;
    for (int cell = contact.first_cell; cell < contact.end_cell; ++cell) {
      const Separation own = envelope.to(cells_[cell], ball);
      const double weight = std::exp(std::min((nearest - own.distance) / softness_, kDepth));
      const Push push = Push::of(own);
      total += weight, sum = {sum.force + push.force * weight, sum.moment + push.moment * weight};
    }
    contact.distance = nearest - softness_ * std::log(total);
    contact.push = {sum.force * (1 / total), sum.moment * (1 / total)};
  }

 private:
  static constexpr double kDepth = 8;  // softnesses
  static constexpr std::size_t kMostCells = 8192;

  double softness_ = 0;  // m
  std::vector<Vec3> cells_;
};

}  // namespace esns::scene
