// Counts what this thread takes from the heap, in whichever library and by whichever call.
#pragma once

#include <cstddef>

namespace esns::test {

struct Allocations {
  std::size_t count = 0, bytes = 0;
};

Allocations allocations_so_far();

// Adds what `work` allocates to `total`.
template <class Work>
void count_into(Allocations& total, Work work) {
  const Allocations before = allocations_so_far();
  work();
  const Allocations after = allocations_so_far();
  total.count += after.count - before.count;
  total.bytes += after.bytes - before.bytes;
}

}  // namespace esns::test
