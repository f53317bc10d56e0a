// How long the updates of a hosted core have taken, since it was made.
#pragma once

#include "core/algebra.hpp"

namespace esns {

class Timing {
 public:
  // Bin i counts the times up to kShortest * 2^(i / kBinsAnOctave); the last counts all longer too.
  static constexpr double kShortest = 1e-6;  // s
  static constexpr int kBinsAnOctave = 8, kBins = 112;

  void add(double seconds) {
    const double bin = std::ceil(kBinsAnOctave * std::log2(std::max(seconds / kShortest, 1.0)));
    ++bins[int(std::min(bin, kBins - 1.0))];
    ++count, total += seconds, worst = std::max(worst, seconds);
  }

  double count = 0, total = 0;
  double worst = 0;  // since the last status
  Vector bins = Vector(kBins);
};

}  // namespace esns
