#include "level.hpp"

#include <stdexcept>
#include <string>

#include "core/algebra.hpp"

namespace esns {
namespace {

bool in_order(double lower, double upper) {
  return lower <= upper && lower < kInfinity && upper > -kInfinity;
}

[[noreturn]] void refuse(int level, const std::string& reason) {
  throw std::invalid_argument("level " + std::to_string(level) + ": " + reason);
}

void validate_bounds(const LevelView& level, int index) {
  for (int row = 0; row < level.inequalities; ++row) {
    const double lower = level.lower ? level.lower[row] : -kInfinity;
    const double upper = level.upper ? level.upper[row] : kInfinity;
    if (in_order(lower, upper)) continue;
    const std::string place = " in row " + std::to_string(row);
    if (std::isnan(lower)) refuse(index, "lower is NaN" + place);
    if (std::isnan(upper)) refuse(index, "upper is NaN" + place);
    if (lower > upper) refuse(index, "lower is above upper" + place);
    refuse(index, "lower is +inf or upper is -inf" + place);
  }
}

void validate_level(std::ptrdiff_t n, const LevelView& level, int index) {
  if (level.equalities < 0 || level.inequalities < 0) refuse(index, "a row count is negative");
  if (level.equalities > 0 && !level.A) refuse(index, "equalities need A");
  if (level.inequalities > 0 && !level.C && level.inequalities != n) {
    refuse(index, "bounds without C need " + std::to_string(n) + " entries");
  }
  if (!all_finite(level.A, level.equalities * n)) refuse(index, "A has a NaN or an infinity");
  if (!all_finite(level.b, level.equalities)) refuse(index, "b has a NaN or an infinity");
  if (!all_finite(level.drift, level.equalities)) refuse(index, "drift has a NaN or an infinity");
  if (!all_finite(level.C, level.inequalities * n)) refuse(index, "C has a NaN or an infinity");
  validate_bounds(level, index);
}

}  // namespace

ESNS_VECTORISED bool is_sound(int n, const LevelView& level) {
  bool sound = all_finite(level.A, std::ptrdiff_t{level.equalities} * n) &&
               all_finite(level.b, level.equalities) && all_finite(level.drift, level.equalities);
  for (int row = 0; row < level.inequalities; ++row) {
    if (level.lower[row] == -kInfinity && level.upper[row] == kInfinity) continue;
    sound = sound && in_order(level.lower[row], level.upper[row]) &&
            (!level.C || all_finite(level.C + std::ptrdiff_t{row} * n, n));
  }
  return sound;
}

void validate(int n, const LevelView* levels, int count, const double* H, const double* u_ref) {
  if (count < 0 || (count > 0 && !levels)) throw std::invalid_argument("levels are missing");
  for (int index = 0; index < count; ++index) validate_level(n, levels[index], index);
  if (!all_finite(H, std::ptrdiff_t{n} * n)) {
    throw std::invalid_argument("H has a NaN or an infinity");
  }
  if (!all_finite(u_ref, n)) throw std::invalid_argument("u_ref has a NaN or an infinity");
}

}  // namespace esns
