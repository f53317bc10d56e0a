#include "correction.hpp"

namespace esns::detour {

Correction::Correction(const Postures& postures, int most_rows)
    : postures_(postures), jacobian_(std::size_t(most_rows) * postures.size), changes_(most_rows),
      forces_(most_rows), mobility_(postures.size), step_(postures.size), factor_(most_rows) {}

void Correction::add(const double* jacobian, double change) {
  std::copy_n(jacobian, postures_.size, &jacobian_[std::size_t(rows_) * postures_.size]);
  changes_[rows_++] = change;
}

void Correction::apply(Vector& q, double longest) {
  const JointLimits& limits = postures_.limits;
  std::fill(mobility_.begin(), mobility_.end(), kHelperMobility);
  for (const int j : postures_.own) mobility_[j] = 1;
  solve();
  // The others make up for joints that would leave their range.
  bool locked = false;
  for (int j = 0; j < postures_.size; ++j)
    if (step_[j] > 0 ? q[j] >= limits.upper[j] : step_[j] < 0 && q[j] <= limits.lower[j])
      mobility_[j] = 0, locked = true;
  if (locked) solve();
  if (!all_finite(step_.data(), postures_.size)) return;
  double length = longest;
  for (const double move : step_) length = std::max(length, std::abs(move));
  add_scaled(q.data(), longest / length, step_.data(), postures_.size);
  postures_.clamp(q);
}

// step = M J' (J M J' + damping)^-1 changes, with M the mobilities.
void Correction::solve() {
  const int n = postures_.size;
  const double damping = kDampingShare * square(miss()) + kLeastDamping;
  const auto entry = [&](int i, int k) {
    if (i == k)  // each row begins at its diagonal
      for (int j = 0; j < n; ++j) step_[j] = mobility_[j] * row(i)[j];
    return dot(step_.data(), row(k), n);
  };
  factor_.factor(rows_, entry, [&](double diagonal, double taken) {
    return std::max(diagonal - taken, 0.0) + damping;
  });
  std::copy_n(changes_.data(), rows_, forces_.data());
  factor_.solve(forces_.data());
  zero(step_);
  for (int i = 0; i < rows_; ++i) add_scaled(step_.data(), forces_[i], row(i), n);
  for (int j = 0; j < n; ++j) step_[j] *= mobility_[j];
}

}  // namespace esns::detour
