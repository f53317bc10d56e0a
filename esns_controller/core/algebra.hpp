// The core's dense linear algebra, four doubles at a time. A `size` is any length. A `width` is a
// multiple of four, and its vectors are padded with zeros up to it.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <new>
#include <vector>

// Compiles a function, with all that it calls, twice: for any x86-64, and for AVX with FMA. The
// loader picks one. Calls between such functions are direct only within one source file, which is
// why the solver's classes live in headers. Such a function must not throw.
// -DESNS_PLAIN leaves it all out, which makes a build with sanitizers much quicker.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && !defined(ESNS_PLAIN)
#define ESNS_VECTORISED __attribute__((flatten, target_clones("fma", "default")))
#else
#define ESNS_VECTORISED
#endif

namespace esns {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kPi = 3.14159265358979323846;
constexpr double square(double x) { return x * x; }

constexpr int kLanes = 4;
// NOLINTNEXTLINE(modernize-use-using): clang ignores the alignment of an alias
typedef double Lanes __attribute__((vector_size(kLanes * sizeof(double)), aligned(8)));

constexpr int padded(int size) { return (size + kLanes - 1) & ~(kLanes - 1); }
constexpr int lane_start(int index) { return index & ~(kLanes - 1); }

inline Lanes& lanes(double* x) { return *reinterpret_cast<Lanes*>(x); }
inline const Lanes& lanes(const double* x) { return *reinterpret_cast<const Lanes*>(x); }
inline double sum(const Lanes& x) { return (x[0] + x[2]) + (x[1] + x[3]); }

// Keeps four doubles from straddling two cache lines.
template <class T>
struct CacheAligned {
  using value_type = T;
  static constexpr std::align_val_t kLine{64};
  CacheAligned() = default;
  template <class U>
  explicit CacheAligned(const CacheAligned<U>&) {}
  T* allocate(std::size_t size) { return static_cast<T*>(operator new(size * sizeof(T), kLine)); }
  void deallocate(T* data, std::size_t) { operator delete(data, kLine); }
  bool operator==(const CacheAligned&) const { return true; }
  bool operator!=(const CacheAligned&) const { return false; }
};
using Vector = std::vector<double, CacheAligned<double>>;

// Buffers only grow, so a shape that has been seen needs no allocation.
template <class Buffer>
void grow(Buffer& buffer, std::size_t size) {
  if (buffer.size() < size) buffer.resize(size);
}

// Consecutive rows of a row-major matrix.
struct Rows {
  double* data;
  int stride;
  double* operator[](int row) const { return data + std::ptrdiff_t{row} * stride; }
  Rows from(int row, int column = 0) const { return {(*this)[row] + column, stride}; }
};

inline double dot(const double* x, const double* y, int size) {
  Lanes total{};
  int k = 0;
  for (; k + kLanes <= size; k += kLanes) total += lanes(x + k) * lanes(y + k);
  double result = sum(total);
  if (size % kLanes == 0) return result;
  for (int rest = 0; rest < size % kLanes; ++rest) result += x[k + rest] * y[k + rest];
  return result;
}

inline double norm(const double* x, int size) { return std::sqrt(dot(x, x, size)); }

// y += factor x
inline void add_scaled(double* y, double factor, const double* x, int size) {
  int k = 0;
  for (; k + kLanes <= size; k += kLanes) lanes(y + k) += factor * lanes(x + k);
  if (size % kLanes == 0) return;
  for (int rest = 0; rest < size % kLanes; ++rest) y[k + rest] += factor * x[k + rest];
}

inline void add_scaled_vector(double* y, double factor, const double* x, int width) {
#pragma GCC unroll 2
  for (int k = 0; k < width; k += kLanes) lanes(y + k) += factor * lanes(x + k);
}

inline void zero(Vector& x) { std::fill(x.begin(), x.end(), 0.0); }

inline bool any(const double* x, int size) {
  return std::any_of(x, x + size, [](double entry) { return entry != 0; });
}

// Zero times a number is zero, and NaN for a NaN or an infinity.
inline bool all_finite(const double* x, std::ptrdiff_t size) {
  if (!x) return true;
  Lanes total[4] = {};
  std::ptrdiff_t k = 0;
  for (; k + 4 * kLanes <= size; k += 4 * kLanes) {
    for (int j = 0; j < 4; ++j) total[j] += 0.0 * lanes(x + k + j * kLanes);
  }
  for (; k + kLanes <= size; k += kLanes) total[0] += 0.0 * lanes(x + k);
  double rest = 0;
  for (; k < size; ++k) rest += 0.0 * x[k];
  return rest + sum(total[0] + total[1] + total[2] + total[3]) == 0;
}

// These two are plain loops, because at our sizes a call to the C library costs more. The empty
// statement keeps the compiler from making that call all the same.
inline void copy_vector(double* y, const double* x, int width) {
  for (int k = 0; k < width; k += kLanes) {
    lanes(y + k) = lanes(x + k);
    asm("");
  }
}

inline void clear_vector(double* y, int width) {
  for (int k = 0; k < width; k += kLanes) {
    lanes(y + k) = Lanes{};
    asm("");
  }
}

// x[first..last) = 0
inline void clear_entries(double* x, int first, int last) {
  for (int k = lane_start(first); k < last; k += kLanes) {
    const Lanes index = double(k) + Lanes{0, 1, 2, 3};
    lanes(x + k) = ((index >= double(first)) & (index < double(last))) ? Lanes{} : lanes(x + k);
  }
}

inline void swap_vectors(double* x, double* y, int width) {
  for (int k = 0; k < width; k += kLanes) {
    const Lanes kept = lanes(x + k);
    lanes(x + k) = lanes(y + k);
    lanes(y + k) = kept;
  }
}

// out[i] = rows[i] . x
inline void multiply(double* out, Rows rows, int count, const double* x, int width) {
  int i = 0;
  for (; i + 4 <= count; i += 4) {
    Lanes total[4] = {};
    for (int k = 0; k < width; k += kLanes) {
      for (int j = 0; j < 4; ++j) total[j] += lanes(rows[i + j] + k) * lanes(x + k);
    }
    for (int j = 0; j < 4; ++j) out[i + j] = sum(total[j]);
  }
  for (; i < count; ++i) out[i] = dot(rows[i], x, width);
}

template <int Blocks>
inline void combine_blocks(double* out, Rows rows, int count, const double* weights) {
  Lanes total[Blocks] = {};
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < Blocks; ++j) total[j] += weights[i] * lanes(rows[i] + j * kLanes);
  }
  for (int j = 0; j < Blocks; ++j) lanes(out + j * kLanes) = total[j];
}

// out = sum of weights[i] rows[i]
inline void combine(double* out, Rows rows, int count, const double* weights, int width) {
  int k = 0;
  for (; width - k > 5 * kLanes; k += 4 * kLanes) {
    combine_blocks<4>(out + k, rows.from(0, k), count, weights);
  }
  switch ((width - k) / kLanes) {
    case 5:
      return combine_blocks<5>(out + k, rows.from(0, k), count, weights);
    case 4:
      return combine_blocks<4>(out + k, rows.from(0, k), count, weights);
    case 3:
      return combine_blocks<3>(out + k, rows.from(0, k), count, weights);
    case 2:
      return combine_blocks<2>(out + k, rows.from(0, k), count, weights);
    case 1:
      return combine_blocks<1>(out + k, rows.from(0, k), count, weights);
    default:
      return;
  }
}

// The same, for weights that are mostly zero, such as a Jacobian's row on a branched robot.
inline void combine_sparse(double* out, Rows rows, int count, const double* weights, int width) {
  clear_vector(out, width);
  for (int i = 0; i < count; ++i) {
    if (weights[i] != 0) add_scaled_vector(out, weights[i], rows[i], width);
  }
}

// rows[i] += factor weights[i] x: the rank-one update. A branched robot has many zero weights.
inline void add_outer(Rows rows, int count, double factor, const double* weights, const double* x,
                      int width) {
  for (int i = 0; i < count; ++i) {
    if (weights[i] != 0) add_scaled_vector(rows[i], factor * weights[i], x, width);
  }
}

// The Givens rotation that turns the pair (keep, clear) into (length, 0).
struct Rotation {
  double cos = 1, sin = 0, length;

  Rotation(double keep, double clear) : Rotation(keep, clear, keep * keep + clear * clear) {}
  // A chain of rotations that sums its own squares need not wait for each root.
  Rotation(double keep, double clear, double squares) : length(std::sqrt(squares)) {
    if (length > 1e-150) {  // below, the squares have lost their digits
      cos = keep / length;
      sin = clear / length;
    }
  }
  template <class T>
  void apply(T& keep, T& clear) const {
    const T kept = cos * keep + sin * clear;
    clear = cos * clear - sin * keep;
    keep = kept;
  }
  void apply(double* keep, double* clear, int width) const {
    for (int k = 0; k < width; k += kLanes) {
      Lanes x = lanes(keep + k), y = lanes(clear + k);
      lanes(keep + k) = cos * x + sin * y;
      lanes(clear + k) = cos * y - sin * x;
    }
  }
};

// The Householder reflection I + factor v v' that turns (head, tail) into (length, 0),
// where v = (pivot, tail). `squares` is the squared length of (head, tail), and is positive.
struct Reflection {
  double length, pivot, factor;

  Reflection(double head, double squares)
      : length(-std::copysign(std::sqrt(squares), head)), pivot(head - length),
        factor(1 / (length * pivot)) {}
};

// A = U' S U with U upper triangular. S holds the pivots' signs, so it is I if A is definite.
class Cholesky {
 public:
  explicit Cholesky(int most)
      : stride_(padded(most)), factor_(std::size_t(most) * stride_), inverse_(most), column_(most),
        taken_(stride_) {}

  // `entry(i, j)` is asked for j >= i. `pivot(diagonal, taken)` gives the pivot to go on with,
  // which is diagonal - taken but for the caller's damping and rounding. Returns how many are not
  // positive.
  template <class Entry, class Pivot>
  int factor(int size, Entry entry, Pivot pivot) {
    const Rows U{factor_.data(), stride_};
    int negatives = 0;
    size_ = size;
    for (int i = 0; i < size; ++i) {
      const int first = lane_start(i);
      for (int k = 0; k < i; ++k) column_[k] = inverse_[k] > 0 ? U[k][i] : -U[k][i];
      combine(&taken_[first], U.from(0, first), i, column_.data(), padded(size) - first);
      const double own = pivot(entry(i, i), taken_[i]);
      negatives += own > 0 ? 0 : 1;
      U[i][i] = std::sqrt(std::max(std::abs(own), kLeastPivot));
      const double inverse = inverse_[i] = (own > 0 ? 1 : -1) / U[i][i];
      for (int j = i + 1; j < size; ++j) U[i][j] = (entry(i, j) - taken_[j]) * inverse;
    }
    return negatives;
  }

  // x = A^-1 x, for a definite A.
  void solve(double* x) const {
    for (int i = 0; i < size_; ++i) {
      const double own = x[i] *= inverse_[i];
      for (int j = i + 1; j < size_; ++j) x[j] -= own * row(i)[j];
    }
    for (int i = size_ - 1; i >= 0; --i) {
      double rest = x[i];
      for (int j = size_ - 1; j > i; --j) rest -= row(i)[j] * x[j];
      x[i] = rest * inverse_[i];
    }
  }

  const double* row(int i) const { return factor_.data() + std::ptrdiff_t{i} * stride_; }
  int stride() const { return stride_; }

 private:
  static constexpr double kLeastPivot = 1e-100;

  int size_ = 0, stride_;
  Vector factor_, inverse_, column_, taken_;
};

// A singular value decomposition by Jacobi's rotations. They turn the rows until those are at
// right angles to each other, and do the same to the rows of `carried`. The singular values are
// then the rows' lengths.
inline void orthogonalise(Rows rows, int count, int size, Rows carried) {
  constexpr int kMostSweeps = 20;
  constexpr double kRightAngle = 1e-15;  // a cosine
  bool turned = true;
  for (int sweep = 0; turned && sweep < kMostSweeps; ++sweep) {
    turned = false;
    for (int i = 0; i < count; ++i) {
      for (int j = i + 1; j < count; ++j) {
        const double both = dot(rows[i], rows[j], size);
        if (both == 0) continue;
        const double first = dot(rows[i], rows[i], size), second = dot(rows[j], rows[j], size);
        if (square(both) <= square(kRightAngle) * first * second) continue;
        const double half = (first - second) / (2 * both);
        const Rotation rotation(1, 1 / (half + std::copysign(std::hypot(1.0, half), half)));
        for (int k = 0; k < size; ++k) rotation.apply(rows[i][k], rows[j][k]);
        for (int k = 0; k < carried.stride; ++k) rotation.apply(carried[i][k], carried[j][k]);
        turned = true;
      }
    }
  }
}

}  // namespace esns
