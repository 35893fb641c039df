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

# The files that match compile as one unit, which reads the headers once.
set(sources "")
function(fmala_add_unit unit)
  file(GLOB_RECURSE found CONFIGURE_DEPENDS ${ARGN})
  list(FILTER found EXCLUDE REGEX "main\\.cpp$")
  list(REMOVE_ITEM found ${sources} "")
  set_source_files_properties(${found} PROPERTIES UNITY_GROUP ${unit})
  set(sources ${sources} ${found} PARENT_SCOPE)
endfunction()

foreach(unit common sparse dense search multilevel)
  fmala_add_unit(${unit} ${root}/src/compiled/${unit}.cpp)
endforeach()
fmala_add_unit(samplers ${root}/src/foreign/density.cpp ${root}/src/formula/sampling.cpp
               ${root}/src/command/sample.cpp)
fmala_add_unit(families ${root}/src/formula/families.cpp)
fmala_add_unit(formula ${root}/src/text/*.cpp ${root}/src/formula/*.cpp ${root}/src/foreign/*.cpp)
fmala_add_unit(tables ${root}/src/tables/*.cpp)
fmala_add_unit(command ${root}/src/program/*.cpp ${root}/src/command/*.cpp)
fmala_add_unit(module src/module.cpp src/formulas.cpp src/predictions.cpp src/densities.cpp)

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
