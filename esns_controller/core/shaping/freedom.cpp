#include "freedom.hpp"

namespace esns {

Freedom::Freedom(int joints, int most_rows)
    : joints_(joints), stride_(padded(joints)), free_(joints),
      basis_(std::size_t(joints) * stride_),
      reduced_(std::size_t(std::max(most_rows, 1)) * stride_), gram_(basis_.size()),
      small_(stride_), coordinates_(stride_), column_(std::max(most_rows, joints)),
      felt_motion_(joints), factor_(joints), cost_(joints) {}

void Freedom::release_all() {
  free_ = joints_;
  std::fill(basis_.begin(), basis_.end(), 0);
  for (int j = 0; j < joints_; ++j) basis()[j][j] = 1;
}

ESNS_VECTORISED void Freedom::keep_free_part(const double* vector, double* result) {
  combine(coordinates_.data(), basis(), joints_, vector, width());
  expand(coordinates_.data(), result);
}

void Freedom::keep_pinned_part(const double* vector, double* result) {
  if (free_ == joints_) return void(std::fill_n(result, joints_, 0.0));
  keep_free_part(vector, result);
  for (int j = 0; j < joints_; ++j) result[j] = vector[j] - result[j];
}

void Freedom::expand(const double* coordinates, double* result) {
  if (free_ == joints_)
    std::copy_n(coordinates, joints_, result);
  else
    multiply(result, basis(), joints_, coordinates, width());
}

ESNS_VECTORISED void Freedom::free_row(int i, double* result) { expand(reduced()[i], result); }

ESNS_VECTORISED void Freedom::consider(const double* jacobian, int rows, const double* scales) {
  rows_ = rows, scales_ = scales;
  for (int i = 0; i < rows; ++i) {
    double* row = reduced()[i];
    const double* given = jacobian + std::ptrdiff_t{i} * joints_;
    if (free_ == joints_) {  // Z = I
      lanes(row + width() - kLanes) = Lanes{};
      std::copy_n(given, joints_, row);
    } else {
      combine_sparse(row, basis(), joints_, given, width());
    }
    if (dot(row, row, width()) < square(kRankTolerance)) clear_vector(row, width());
    for (int k = 0; scales && k < free_; ++k) row[k] *= scales[i];
  }
  form_gram();
}

// One row of (J Z)'(J Z).
void Freedom::multiply_by_column(int column, double* result) {
  for (int k = 0; k < rows_; ++k) column_[k] = reduced()[k][column];
  combine(result, reduced(), rows_, column_.data(), width());
}

// The upper triangle of the smaller of (J Z)(J Z)' and (J Z)'(J Z).
void Freedom::form_gram() {
  for (int i = 0; i < std::min(rows_, free_); ++i) {
    if (overdetermined())
      multiply_by_column(i, gram()[i]);
    else
      multiply(gram()[i] + i, reduced().from(i), rows_ - i, reduced()[i], width());
  }
}

// By Sylvester's law, the negative pivots of gram - threshold^2 I.
int Freedom::count_below(double threshold) {
  return factor_.factor(
      std::min(rows_, free_), [&](int i, int j) { return gram()[i][j]; },
      [&](double diagonal, double taken) { return diagonal - square(threshold) - taken; });
}

ESNS_VECTORISED void Freedom::factorise(double damping) {
  damping_ = damping;
  // A pivot below the damping can only be rounding.
  factor_.factor(
      std::min(rows_, free_), [&](int i, int j) { return gram()[i][j]; },
      [&](double diagonal, double taken) { return std::max(diagonal - taken, 0.0) + damping; });
}

void Freedom::solve(const double* wanted, double* motion) {
  for (int i = 0; scales_ && i < rows_; ++i) column_[i] = scales_[i] * wanted[i];
  solve_scaled(scales_ ? column_.data() : wanted, motion);
}

ESNS_VECTORISED void Freedom::keep_idle_part(double* motion) {
  keep_free_part(motion, motion);
  multiply(column_.data(), reduced(), rows_, coordinates_.data(), width());
  solve_scaled(column_.data(), felt_motion_.data());
  add_scaled(motion, -1, felt_motion_.data(), joints_);
}

// What is idle of a motion with singular value s is damping / (s^2 + damping) of it.
double Freedom::weakest_along(const double* motion) {
  keep_free_part(motion, felt_motion_.data());
  multiply(column_.data(), reduced(), rows_, coordinates_.data(), width());
  solve_scaled(column_.data(), felt_motion_.data());
  double idle = 0;
  for (int j = 0; j < joints_; ++j) idle += motion[j] * (motion[j] - felt_motion_[j]);
  if (idle <= 0) return kInfinity;
  const double lightest = scales_ ? *std::min_element(scales_, scales_ + rows_) : 1;
  return std::sqrt(damping_ * dot(motion, motion, joints_) / idle) / lightest;
}

ESNS_VECTORISED void Freedom::solve_scaled(const double* wanted, double* motion) {
  if (overdetermined()) {
    combine(coordinates_.data(), reduced(), rows_, wanted, width());
    factor_.solve(coordinates_.data());
  } else {
    std::copy_n(wanted, rows_, small_.data());
    factor_.solve(small_.data());
    combine(coordinates_.data(), reduced(), rows_, small_.data(), width());
  }
  expand(coordinates_.data(), motion);
}

// U'U = (J Z)'(J Z) + damping I, over 1 + damping.
ESNS_VECTORISED Subspace Freedom::subspace(double damping) {
  const double scale = 1 / (1 + damping);
  const auto entry = [&](int i, int j) {
    if (i == j) multiply_by_column(i, small_.data());  // each row begins at its diagonal
    return scale * small_[j];
  };
  cost_.factor(free_, entry, [&](double diagonal, double taken) {
    return std::max(diagonal - taken, 0.0) + scale * damping;
  });
  return {free_, stride_, basis_.data(), cost_.row(0)};
}

ESNS_VECTORISED void Freedom::pin() {
  while (free_ > 0) {
    int longest = -1;
    double most = square(kRankTolerance);
    for (int i = 0; i < rows_; ++i) {
      if (const double own = dot(reduced()[i], reduced()[i], width()); own > most) {
        longest = i;
        most = own;
      }
    }
    if (longest < 0) return;
    pin_direction(longest);
  }
}

void Freedom::pin_joint(int joint) {
  rows_ = 1;
  std::copy_n(basis()[joint], width(), reduced()[0]);
  pin();
}

// A Householder reflection turns the last free direction into the row's, which is then dropped.
void Freedom::pin_direction(int row) {
  double* normal = small_.data();
  const int last = free_ - 1;
  copy_vector(normal, reduced()[row], width());
  const Reflection reflection(normal[last], dot(normal, normal, width()));
  normal[last] = reflection.pivot;
  const auto reflect = [&](Rows rows, int count) {
    multiply(column_.data(), rows, count, normal, width());
    add_outer(rows, count, reflection.factor, column_.data(), normal, width());
    for (int i = 0; i < count; ++i) rows[i][last] = 0;
  };
  reflect(reduced(), rows_);
  reflect(basis(), joints_);
  --free_;
}

}  // namespace esns
