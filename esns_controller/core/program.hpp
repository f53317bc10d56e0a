// Reads a Program: JSON, with indices and numbers only. Python writes it (control/program.py).
//
// Each part of the core builds itself from its own fields, and states the range of every number as
// it asks for it. So a wrong program is refused before any index in it is used.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "core/algebra.hpp"
#include "core/geometry.hpp"

namespace esns {

// The package's version. A program of any other is refused.
const char* version();

struct ProgramError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// JSON has no infinity and no NaN, so a program writes "inf", "-inf" and null.
struct Range {
  double least, most;
  bool may_be_nan = false;
};
constexpr double kHuge = 1e15;
constexpr Range kFinite{-kHuge, kHuge}, kFiniteOrLeftOut{-kHuge, kHuge, true};
constexpr Range kPositive{1e-300, kHuge}, kNotNegative{0, kHuge};
constexpr Range kLowerEnd{-kInfinity, kHuge}, kUpperEnd{-kHuge, kInfinity};
constexpr Range kPositiveOrUnlimited{1e-300, kInfinity};
constexpr int kAnySize = -1;

// One section of a program. Every getter throws ProgramError, naming the key.
class Fields {
 public:
  // A whole program, or a part that carries the version as a program does.
  static Fields parse(std::string_view text);

  bool has(const char* key) const;
  Fields section(const char* key) const;
  std::vector<Fields> list(const char* key, int least, int most) const;
  bool flag(const char* key) const;
  std::string text(const char* key) const;
  double number(const char* key, Range range = kFinite) const;
  int integer(const char* key, int least, int most) const;
  Vector numbers(const char* key, int size, Range range = kFinite) const;
  // Each from 0 to below `count`.
  std::vector<int> indices(const char* key, int count, int least_size, int most_size) const;
  Vec3 point(const char* key) const;
  Vec3 direction(const char* key) const;
  Placement placement(const char* key) const;  // the rotation's columns, then the origin

  [[noreturn]] void refuse(const char* key, const std::string& problem) const;

 private:
  struct Node;
  Fields(std::shared_ptr<const void> value, std::string path)
      : value_(std::move(value)), path_(std::move(path)) {}

  std::shared_ptr<const void> value_;  // untyped, so that only one file compiles the JSON library
  std::string path_;
};

}  // namespace esns
