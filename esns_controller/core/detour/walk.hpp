// Rehearses what the controller does when it is sent to a posture: it heads straight there, slides
// along the limits in its way, and keeps the other tasks. Each call tries one posture.
#pragma once

#include "rehearsal.hpp"

namespace esns::detour {

class Walk {
 public:
  enum Result { kCorrecting, kStepped, kThere, kHeldUp };

  Walk(const Postures& postures, Rehearsal& rehearsal)
      : at(postures.size), postures_(postures), rehearsal_(rehearsal), aim_(at), trial_(at) {}

  void begin(const double* from, const double* to) {
    std::copy_n(from, at.size(), at.data());
    std::copy_n(to, at.size(), aim_.data());
    steps = corrections_ = 0;
  }

  Result advance() {
    const double before = postures_.distance(at.data(), aim_.data());
    if (corrections_ == 0) {
      trial_ = at;
      for (const int j : postures_.own)
        trial_[j] += (aim_[j] - at[j]) * kStep / std::max(before, kStep);
    }
    if (!(rehearsal_.miss(trial_, false) < kRoughly)) {
      rehearsal_.correct(trial_, kStep);
      return ++corrections_ > kMostCorrections ? kHeldUp : kCorrecting;
    }
    const double left = postures_.distance(trial_.data(), aim_.data());
    const bool there = left < kPassed / 2;
    if (!there && before - left < kLeastGain * kStep) return kHeldUp;
    at = trial_, corrections_ = 0, ++steps;
    return there ? kThere : kStepped;
  }

  Vector at;  // the last posture that was good
  int steps = 0;

 private:
  const Postures& postures_;
  Rehearsal& rehearsal_;
  Vector aim_, trial_;
  int corrections_ = 0;
};

}  // namespace esns::detour
