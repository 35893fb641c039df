find_package(benchmark QUIET)
find_package(Boost QUIET)
fmala_can_build(possible "the benchmarks" benchmark Boost)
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

find_library(FMALA_CHOLMOD cholmod)
find_path(FMALA_CHOLMOD_HEADERS cholmod.h PATH_SUFFIXES suitesparse)
if(FMALA_OPENBLAS AND FMALA_CHOLMOD AND FMALA_CHOLMOD_HEADERS)
  target_sources(benchmarks PRIVATE cholmod.cpp)
  target_include_directories(benchmarks SYSTEM PRIVATE ${FMALA_CHOLMOD_HEADERS})
  target_link_libraries(benchmarks PRIVATE ${FMALA_CHOLMOD})
endif()

# The workloads of the comparison with peers that no example covers, and the two studies.
foreach(program double_well gp_regression multilevel plain scaling calibration)
  add_executable(${program} ${program}.cpp)
  target_link_libraries(${program} PRIVATE example_support)
endforeach()

add_library(counted MODULE programs/counted.cpp)
target_compile_features(counted PRIVATE cxx_std_20)
