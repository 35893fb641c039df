cmake_minimum_required(VERSION 3.21)
project(fmala VERSION 1.0.0 LANGUAGES CXX
        DESCRIPTION "Fast Langevin MCMC samplers for high dimensions")

include(GNUInstallDirs)

option(FMALA_INSTALL "Add install rules" ${PROJECT_IS_TOP_LEVEL})
option(FMALA_FORMULA "Build and install fmala::formula and the command" OFF)
option(FMALA_MPI "Define fmala::mpi, which needs MPI" OFF)
# One who asks for the command should not wait for the tests to compile.
set(develop ${PROJECT_IS_TOP_LEVEL})
if(FMALA_FORMULA)
  set(develop OFF)
endif()
option(FMALA_DEVELOP "Build the examples, tests and benchmarks whose dependencies are found" ${develop})

if(FMALA_FORMULA AND PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

# No version is asked for: Eigen's own version file would then refuse the next major version.
# core/types.hpp checks for 3.4 or later.
if(NOT TARGET Eigen3::Eigen)
  find_package(Eigen3 REQUIRED NO_MODULE)
endif()
find_package(Threads REQUIRED)

add_library(fmala INTERFACE)
add_library(fmala::fmala ALIAS fmala)
target_compile_features(fmala INTERFACE cxx_std_20)
target_include_directories(fmala INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(fmala INTERFACE Eigen3::Eigen Threads::Threads)
# A file that calls `sample` has more sections than Windows' usual object format can hold.
target_compile_options(fmala INTERFACE
  "$<$<COMPILE_LANG_AND_ID:CXX,MSVC>:/bigobj;/utf-8>"
  "$<$<AND:$<PLATFORM_ID:Windows>,$<COMPILE_LANG_AND_ID:CXX,GNU>>:-Wa,-mbig-obj>")

if(FMALA_MPI OR FMALA_DEVELOP)
  include(cmake/fmalaMpi.cmake)
  if(FMALA_MPI AND NOT TARGET fmala::mpi)
    message(FATAL_ERROR "FMALA_MPI is ON, but no MPI for C++ was found")
  endif()
endif()

if(FMALA_INSTALL)
  include(cmake/Install.cmake)
endif()

if(FMALA_DEVELOP)
  include(cmake/Develop.cmake)
endif()

include(cmake/fmalaCompiled.cmake)
fmala_define_compiled(${PROJECT_SOURCE_DIR}/src/compiled)

if(FMALA_FORMULA OR FMALA_DEVELOP)
  add_subdirectory(src)
endif()

if(FMALA_DEVELOP)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(benchmarks EXCLUDE_FROM_ALL)  # built by name; the lint shows that they compile
  add_subdirectory(tests)
endif()
