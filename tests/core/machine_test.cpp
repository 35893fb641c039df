#include "support/support.hpp"

namespace support {
namespace {

TEST_CASE("the memory limit is the least of a control group's and its parents'", "[core]") {
  const Folder mount;
  const auto limit = [&](const char* membership) {
    return detail::control_group_memory(membership, mount.path.string());
  };
  expect(limit("") == inf);
  detail::replace_file(mount / "jobs/7/step/memory.max", "max\n");
  detail::replace_file(mount / "jobs/7/memory.max", "3000\n");
  detail::replace_file(mount / "jobs/memory.max", "5000\n");
  expect(limit("0::/jobs/7/step\n") == 3000 && limit("0::/jobs/8\n") == 5000);
  expect(limit("0::/\n") == inf);

  detail::replace_file(mount / "memory/jobs/memory.limit_in_bytes", "2000\n");
  expect(limit("5:cpu,cpuacct:/other\n4:memory:/jobs/7\n0::/\n") == 2000, "version 1");
  detail::replace_file(mount / "memory/memory.limit_in_bytes", "1000\n");
  expect(limit("4:memory:/docker/not_mounted_here\n") == 1000, "a container's own group");
}

#ifdef __linux__
TEST_CASE("by default there is a thread for each core that the process may use", "[core]") {
  cpu_set_t all;
  REQUIRE(sched_getaffinity(0, sizeof all, &all) == 0);
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  REQUIRE(sched_setaffinity(0, sizeof one, &one) == 0);
  const Index confined = detail::usable_cores();
  REQUIRE(sched_setaffinity(0, sizeof all, &all) == 0);
  expect(confined == 1 && detail::usable_cores() == CPU_COUNT(&all));
}
#endif

}  // namespace
}  // namespace support
