// The linker routes the tests' own calls to the allocator through these (--wrap).
#include <atomic>
#include <cstddef>

namespace support {
std::atomic<long> allocations = 0;  // not thread_local, which on MinGW itself allocates
}

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the linker's names
extern "C" {
void* __real_malloc(std::size_t);
void* __real_calloc(std::size_t, std::size_t);
void* __real_realloc(void*, std::size_t);

void* __wrap_malloc(std::size_t size) { return ++support::allocations, __real_malloc(size); }
void* __wrap_calloc(std::size_t count, std::size_t size) {
  return ++support::allocations, __real_calloc(count, size);
}
void* __wrap_realloc(void* old, std::size_t size) {
  return ++support::allocations, __real_realloc(old, size);
}

#ifdef _WIN32  // operator new, whose name has the type of a size in it
void* __real__Znwy(std::size_t);
void* __wrap__Znwy(std::size_t size) { return ++support::allocations, __real__Znwy(size); }
#else
void* __real__Znwm(std::size_t);
void* __wrap__Znwm(std::size_t size) { return ++support::allocations, __real__Znwm(size); }
#endif
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
