// Says which builds this processor can run. It is itself compiled for any.
#include <nanobind/nanobind.h>

// The features are those that CMakeLists.txt turns on for each.
NB_MODULE(_processor, module) {
  bool avx2 = false, avx512 = false;
#ifdef __x86_64__
  __builtin_cpu_init();
  avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
         __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
  avx512 = avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
#endif
  module.attr("avx2") = avx2;
  module.attr("avx512") = avx512;
}
