// The cost's weight H, as its Cholesky factor.
#pragma once

#include "core/algebra.hpp"
#include "tolerances.hpp"

namespace esns::active_set {

class Weight {
 public:
  explicit Weight(int n) : n_(n), last_(std::size_t(n) * n), cholesky_(n) {}

  // Factors the symmetric part of H, unless it is the H of the last call.
  // Returns false if it is not positive definite.
  bool set(const double* H) {
    if (factored_ && std::equal(last_.begin(), last_.end(), H)) return true;
    std::copy_n(H, last_.size(), last_.data());
    return factored_ = factor(H);
  }

  // Row i of the upper triangular U, padded, where U'U is H divided by its largest entry.
  const double* row(int i) const { return cholesky_.row(i); }

 private:
  bool factor(const double* H);

  int n_;
  bool factored_ = false;
  Vector last_;
  Cholesky cholesky_;
};

ESNS_VECTORISED inline bool Weight::factor(const double* H) {
  const auto given = [&](int i, int j) { return H[std::size_t(i) * n_ + j]; };
  double largest = 0;
  for (int i = 0; i < n_; ++i) largest = std::max(largest, given(i, i));
  const double half = 0.5 / largest;
  const auto entry = [&](int i, int j) { return half * given(i, j) + half * given(j, i); };
  const auto pivot = [](double diagonal, double taken) {
    const bool definite = diagonal > 0 && diagonal - taken > tolerance::kDefinite * diagonal;
    return definite ? diagonal - taken : -1.0;
  };
  return cholesky_.factor(n_, entry, pivot) == 0;
}

}  // namespace esns::active_set
