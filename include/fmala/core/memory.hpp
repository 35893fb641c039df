#pragma once

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>

namespace fmala::detail {

/// The bytes that this process may hold: the least of the machine's, its own limit and its
/// container's.
[[gnu::cold]] inline double memory_available() {
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0)
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  if (std::FILE* const file = std::fopen("/sys/fs/cgroup/memory.max", "r")) {
    std::array<char, 32> line{};
    if (std::fgets(line.data(), line.size(), file) != nullptr) {
      if (const double most = std::strtod(line.data(), nullptr); most > 0)
        bytes = std::min(bytes, most);
    }
    static_cast<void>(std::fclose(file));
  }
  return bytes;
}

}  // namespace fmala::detail
