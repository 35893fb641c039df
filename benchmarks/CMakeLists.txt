find_package(benchmark QUIET)
find_package(Boost QUIET)
find_package(CLI11 QUIET)
fmala_can_build(possible "the benchmarks" benchmark Boost CLI11)
if(NOT possible)
  return()
endif()

add_executable(benchmarks ratios.cpp steps.cpp autodiff.cpp far_start.cpp)
set_target_properties(benchmarks PROPERTIES UNITY_BUILD ON)
target_include_directories(benchmarks PRIVATE . ${PROJECT_SOURCE_DIR}/examples)
target_link_libraries(benchmarks PRIVATE fmala::compiled benchmark::benchmark_main Boost::boost)

find_library(FMALA_OPENBLAS openblas)
if(FMALA_OPENBLAS)
  target_sources(benchmarks PRIVATE lapack.cpp)
  target_link_libraries(benchmarks PRIVATE ${FMALA_OPENBLAS})
endif()

# The workloads of the comparison with peers that no example covers, and the scaling study.
foreach(program double_well gp_regression scaling)
  add_executable(${program} ${program}.cpp)
  target_link_libraries(${program} PRIVATE example_support)
endforeach()
