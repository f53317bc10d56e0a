// What the joints did in the last cycle, and how noisy their measured velocities are.
#pragma once

#include "constants.hpp"
#include "core/algebra.hpp"

namespace esns::torque {

struct Sensed {
  explicit Sensed(int size)
      : size(size), velocity(size), change(size), noise(size), bend_(size), roughness_(size) {}

  // Takes a velocity that follows on from `velocity`.
  void advance(const Vector& now, double elapsed) {
    // Of white noise's third difference: its mean size, in standard deviations of that noise.
    constexpr double kMeanRoughness = 3.57;
    dt = elapsed, samples_ = std::min(samples_ + 1, kNoiseMemory);
    const double share = 1.0 / samples_;
    for (int j = 0; j < size; ++j) {
      const double next = now[j] - velocity[j], bend = next - change[j];
      const double rough = std::abs(bend - bend_[j]);
      const double most = knows_noise() ? kOutlier * roughness_[j] + kLeastOutlier : rough;
      roughness_[j] += share * (std::min(rough, most) - roughness_[j]);
      noise[j] = knows_noise() ? roughness_[j] * (1 / kMeanRoughness) : 0;
      velocity[j] = now[j], change[j] = next, bend_[j] = bend;
    }
  }

  bool knows_noise() const { return samples_ > kFirstSamples; }

  int size;
  double dt = 0;
  Vector velocity, change;
  Vector noise;  // a standard deviation

 private:
  Vector bend_, roughness_;
  int samples_ = 0;
};

}  // namespace esns::torque
