# The Python package's compiled core, which scikit-build-core builds from ../../pyproject.toml.
cmake_minimum_required(VERSION 3.26)
project(fmala_python VERSION ${SKBUILD_PROJECT_VERSION} LANGUAGES CXX)
cmake_path(SET root NORMALIZE ${PROJECT_SOURCE_DIR}/../..)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module Development.SABIModule)
find_package(nanobind CONFIG REQUIRED)
find_package(Threads REQUIRED)
# pip supplies the package cmeel-eigen, which is Eigen's headers.
list(TRANSFORM CMAKE_PREFIX_PATH APPEND /cmeel.prefix OUTPUT_VARIABLE supplied)
find_package(Eigen3 REQUIRED NO_MODULE HINTS ${supplied})

set(builds baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND NOT MSVC)  # which gets no vector code
  list(APPEND builds avx2 avx512)
endif()
set(FMALA_BUILDS ${builds} CACHE STRING "The instruction sets to build for")
# src/processor.cpp asks for the same features.
set(flags_avx2 -mavx2 -mfma -mbmi -mbmi2)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512vl -mavx512bw)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
if(MSVC)
  add_compile_options(/bigobj /utf-8)
else()
  set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
  add_compile_options(-Wall -Wextra -Wshadow)
endif()
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  # GCC 12 raises these falsely inside its own AVX-512 intrinsics, as Eigen calls them.
  add_compile_options(-Wno-uninitialized -Wno-maybe-uninitialized -Wno-array-bounds)
endif()

# One wheel serves every Python from 3.11 on, through the package nanobind-backend.
function(fmala_add_module name)
  nanobind_add_module(${name} NOMINSIZE NB_SUPPRESS_WARNINGS NB_DOMAIN fmala${name}
                      BACKEND_MODULE nanobind_backend STABLE_ABI_VERSION 3.11 ${ARGN})
  install(TARGETS ${name} LIBRARY DESTINATION fmala)
endfunction()

# The files that match compile as one unit, in the order of the patterns. It reads the headers once,
# and optimises each of their functions once, which is most of the work.
set(sources "")
function(fmala_add_unit unit)
  foreach(pattern IN LISTS ARGN)
    file(GLOB_RECURSE found CONFIGURE_DEPENDS ${root}/${pattern}.cpp)
    list(FILTER found EXCLUDE REGEX "main\\.cpp$")
    list(REMOVE_ITEM found ${sources} "")
    set_source_files_properties(${found} PROPERTIES UNITY_GROUP ${unit})
    list(APPEND sources ${found})
  endforeach()
  set(sources ${sources} PARENT_SCOPE)
endfunction()

# A template's `extern` must come before its instantiation.
fmala_add_unit(samplers src/foreign/density src/formula/sampling src/command/sample src/compiled/search
               src/compiled/multilevel src/compiled/dense src/compiled/sparse src/compiled/common)
fmala_add_unit(families src/formula/families)
fmala_add_unit(formula src/text/* src/formula/* src/foreign/*)
fmala_add_unit(tables src/tables/*)
fmala_add_unit(command src/program/* src/command/*)
fmala_add_unit(module bindings/python/src/module bindings/python/src/formulas
               bindings/python/src/predictions bindings/python/src/densities)

# A large unit takes over 3 GB to compile, and a laptop has more cores than that allows.
cmake_host_system_information(RESULT megabytes QUERY TOTAL_PHYSICAL_MEMORY)
math(EXPR at_once "1 + ${megabytes} / 5000")
set_property(GLOBAL PROPERTY JOB_POOLS units=${at_once})
set(CMAKE_JOB_POOL_COMPILE units)

fmala_add_module(_processor src/processor.cpp)
foreach(build IN LISTS FMALA_BUILDS)
  set(name _core_${build})
  fmala_add_module(${name} ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  target_include_directories(${name} PRIVATE ${root}/include ${root}/src ${root}/bindings)
  target_compile_definitions(${name} PRIVATE FMALA_COMPILED EIGEN_MAX_ALIGN_BYTES=64
                             FMALA_MODULE=${name} FMALA_RELEASE="${PROJECT_VERSION}")
  target_compile_options(${name} PRIVATE ${flags_${build}})
  target_link_libraries(${name} PRIVATE Eigen3::Eigen Threads::Threads ${CMAKE_DL_LIBS})
endforeach()
