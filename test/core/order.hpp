// One line of the driver's input, and what is answered to it.
#pragma once

#include <sstream>
#include <string>

#include "allocations.hpp"
#include "core/algebra.hpp"

namespace esns::test {

class Order {
 public:
  explicit Order(const std::string& line) : words_(line) { words_ >> name; }

  double number() {
    std::string word;
    words_ >> word;
    return std::stod(word);
  }
  int integer() { return int(number()); }
  // Their count comes first.
  Vector numbers() {
    Vector all(integer());
    for (double& each : all) each = number();
    return all;
  }
  std::string rest() {
    std::string text;
    std::getline(words_.ignore(), text);
    return text;
  }

  // Does what has to be done inside the real-time loop.
  template <class Work>
  void in_loop(Work work) {
    count_into(looped, work);
  }

  std::string name, reply;
  Allocations looped;

 private:
  std::istringstream words_;
};

inline const double* or_null(const Vector& numbers) {
  return numbers.empty() ? nullptr : numbers.data();
}

}  // namespace esns::test
