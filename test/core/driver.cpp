// Runs the core without Python. It reads an order a line, and answers each with a line:
//
//   allocations in the loop | all bytes | stop | cycles out of work | command | refusal or status
//
// support/core_driver.py writes the orders, and the tests in this folder judge the answers.
#include <iostream>

#include "core_orders.hpp"
#include "host_orders.hpp"

namespace esns::test {
namespace {

void write_state(const Core* core, const Host* host) {
  if (!core) {
    std::cout << "0|0|";
    for (const double number : host ? host->hardware.commands : Vector())
      std::cout << number << ' ';
    return;
  }
  std::cout << core->stopped.cause << '|' << core->cycles_out_of_work << '|';
  const Command& command = core->command;
  for (const Vector* part : {&command.position, &command.velocity, &command.effort})
    for (const double number : *part) std::cout << number << ' ';
}

void serve() {
  CoreOrders cores;
  HostOrders hosts;
  std::cout.precision(std::numeric_limits<double>::max_digits10);
  for (std::string line; std::getline(std::cin, line);) {
    Order order(line);
    Allocations all;
    count_into(all, [&] {
      try {
        if (!cores.obey(order) && !hosts.obey(order))
          throw std::invalid_argument("no such order: " + order.name);
      } catch (const ProgramError& error) {
        order.reply = error.what();
      }
    });
    std::replace(order.reply.begin(), order.reply.end(), '\n', ' ');
    std::cout << order.looped.count << '|' << all.bytes << '|';
    write_state(cores.core.get(), hosts.host.get());
    std::cout << '|' << order.reply << '\n' << std::flush;  // so that a crash shows its order
  }
}

}  // namespace
}  // namespace esns::test

int main() {
  try {
    std::ios::sync_with_stdio(false);
    esns::test::serve();
  } catch (const std::exception& error) {
    std::cerr << "unexpected exception: " << error.what() << '\n';
    return 1;
  }
}
