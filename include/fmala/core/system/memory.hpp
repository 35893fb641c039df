#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <string>

#include "fmala/core/system/windows_api.hpp"

#ifndef _WIN32
#include <sys/resource.h>
#include <unistd.h>
#endif
#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace fmala::detail {

/// The start of a small file of the system's; empty if there is none.
[[gnu::cold]] inline std::string read_system_file(const std::string& path) {
  std::FILE* const file = std::fopen(path.c_str(), "r");
  if (file == nullptr) return {};
  std::array<char, 8192> text{};
  const std::size_t size = std::fread(text.data(), 1, text.size(), file);
  static_cast<void>(std::fclose(file));
  return {text.data(), size};
}

/// The least limit in the file `name` of a control group and of every group above it. A container
/// may see only some of those folders, with its own group as `top`.
[[gnu::cold]] inline double least_limit(const std::string& top, std::string group,
                                        const char* name) {
  double least = std::numeric_limits<double>::infinity();
  while (true) {
    const double limit = std::strtod(read_system_file(top + group + name).c_str(), nullptr);
    if (limit > 0) least = std::min(least, limit);  // "max", for no limit, reads as 0
    if (group.empty()) return least;
    const std::size_t slash = group.rfind('/');
    group.resize(slash == std::string::npos ? 0 : slash);
  }
}

/// The bytes that Linux's control groups allow, in either version; infinite if they set no limit.
/// `membership` is the text of /proc/self/cgroup, whose lines are number:controllers:group.
[[gnu::cold]] inline double control_group_memory(const std::string& membership,
                                                 const std::string& mount) {
  const auto group_after = [&](const std::string& mark) {
    const std::size_t found = membership.find(mark);
    if (found == std::string::npos) return std::string();
    const std::size_t first = found + mark.size();
    return membership.substr(first, membership.find('\n', first) - first);
  };
  return std::min(
      least_limit(mount, group_after("0::"), "/memory.max"),
      least_limit(mount + "/memory", group_after(":memory:"), "/memory.limit_in_bytes"));
}

/// The bytes that this process holds now; 0 where the system does not say.
[[gnu::cold]] inline double memory_in_use() {
#ifdef _WIN32
  std::array<std::uint64_t, 9>
      counters{};  // PROCESS_MEMORY_COUNTERS, whose third is the working set
  K32GetProcessMemoryInfo(GetCurrentProcess(),
                          reinterpret_cast<_PROCESS_MEMORY_COUNTERS*>(counters.data()),
                          sizeof counters);
  return static_cast<double>(counters[2]);
#else
  const std::string status = read_system_file("/proc/self/status"), mark = "RssAnon:";
  const std::size_t found = status.find(mark);
  return found == std::string::npos ? 0 : 1024 * std::strtod(&status[found + mark.size()], nullptr);
#endif
}

/// glibc keeps what a thread has freed for that thread alone, even once it has ended.
inline void return_freed_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

/// The bytes that this process may hold: the least of the machine's, its own limit and that of its
/// container or batch job.
[[gnu::cold]] inline double memory_available() {
#ifdef _WIN32
  std::array<std::uint64_t, 8> status{
      64};  // MEMORYSTATUSEX: its size, and then the machine's memory
  return GlobalMemoryStatusEx(reinterpret_cast<_MEMORYSTATUSEX*>(status.data())) != 0
             ? static_cast<double>(status[1])
             : std::numeric_limits<double>::infinity();
#else
  double bytes =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0)
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur));
  return std::min(bytes,
                  control_group_memory(read_system_file("/proc/self/cgroup"), "/sys/fs/cgroup"));
#endif
}

}  // namespace fmala::detail
