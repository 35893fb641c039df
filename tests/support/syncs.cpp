// The linker routes the tests' own calls to fsync through this (--wrap).
#include <functional>

namespace support {
thread_local std::function<void(int)> on_sync;
}

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): the linker's names
extern "C" {
int __real_fsync(int);

int __wrap_fsync(int handle) {
  if (support::on_sync) support::on_sync(handle);
  return __real_fsync(handle);
}
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)
