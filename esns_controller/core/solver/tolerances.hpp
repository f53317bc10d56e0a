// Every numerical threshold of the solver. Limit rows are scaled to unit length and each objective
// so that its longest row has unit length, which makes these relative.
#pragma once

namespace esns::tolerance {

// A row shorter than this, before scaling, is rounding noise and counts as zero.
constexpr double kZeroRow = 1e-13;
// A task direction with a smaller gain is dropped: it is singular, or taken by the levels above.
constexpr double kRank = 1e-9;
// A smaller gain or multiplier is noise. Below kRank, so that kept directions stay usable.
constexpr double kNoise = 1e-11;
// A smaller coordinate of a unit row is rounding error.
constexpr double kRounding = 1e-14;
// A smaller residual, relative to the size of u, is zero.
constexpr double kResidual = 1e-12;
// How far a step may pass a bound in order to stop at a better conditioned row.
constexpr double kOvershoot = 1e-12;
// A row that changes more slowly than this along a unit step does not block it.
constexpr double kParallel = 1e-11;
// A row with a larger multiplier repeats other saturated rows, up to kParallel.
constexpr double kRedundant = 2 / kParallel;
// A smaller violation, relative to the size of u, is rounding error and is not reported.
constexpr double kViolation = 1e-10;
// A row this close to a bound, relative to the size of u, is at it.
constexpr double kTight = 1e-11;
// A row at its bound is saturated in advance only if this much of it is independent of the others.
constexpr double kIndependent = 1e-6;
// A row whose multiplier exceeds this is certain to stay at its bound in all lower levels.
constexpr double kLock = 1e-7;
// A smaller Cholesky pivot, relative to its diagonal entry, means that H is not positive definite.
constexpr double kDefinite = 1e-14;
// A larger u is not reused as a starting point: its rounding error would stay in the answer.
constexpr double kLargestStart = 1e3;

}  // namespace esns::tolerance
