#include "allocations.hpp"

#include <cerrno>

namespace {

thread_local esns::test::Allocations so_far;

void note(std::size_t size) {
  ++so_far.count;
  so_far.bytes += size;
}

}  // namespace

esns::test::Allocations esns::test::allocations_so_far() { return so_far; }

// NOLINTBEGIN(bugprone-reserved-identifier): these names are the C library's and the sanitizer's
extern "C" {

#ifdef __SANITIZE_ADDRESS__

// The sanitizer owns the heap, and calls this.
void __sanitizer_malloc_hook(const volatile void* /*memory*/, std::size_t size) { note(size); }

#else

// A program's own definitions take the place of glibc's, in every library.
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* memory, std::size_t size);
void* __libc_memalign(std::size_t alignment, std::size_t size);

void* malloc(std::size_t size) {
  note(size);
  return __libc_malloc(size);
}

void* calloc(std::size_t count, std::size_t size) {
  note(count * size);
  return __libc_calloc(count, size);
}

void* realloc(void* memory, std::size_t size) {
  note(size);
  return __libc_realloc(memory, size);
}

void* memalign(std::size_t alignment, std::size_t size) {
  note(size);
  return __libc_memalign(alignment, size);
}

void* aligned_alloc(std::size_t alignment, std::size_t size) { return memalign(alignment, size); }

int posix_memalign(void** memory, std::size_t alignment, std::size_t size) {
  *memory = memalign(alignment, size);
  return *memory ? 0 : ENOMEM;
}

#endif
}
// NOLINTEND(bugprone-reserved-identifier)
