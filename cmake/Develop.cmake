# Settings for the project's own programs. None of them reaches a consumer.
option(FMALA_NATIVE "Compile the project's programs for this processor" OFF)

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_DISABLE_PRECOMPILE_HEADERS ON)  # they pay on a rebuild, and cost on a first build
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow)
if(FMALA_NATIVE)
  include(CheckCXXCompilerFlag)
  check_cxx_compiler_flag(-march=native FMALA_HAS_MARCH_NATIVE)
  add_compile_options($<$<BOOL:${FMALA_HAS_MARCH_NATIVE}>:-march=native>)
endif()
# GCC 12 raises these falsely inside its own AVX-512 intrinsics, as Eigen calls them.
if(FMALA_NATIVE AND CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
  add_compile_options(-Wno-uninitialized -Wno-maybe-uninitialized -Wno-array-bounds)
endif()

# True in `result` if every package is found; otherwise says what `part` lacks.
function(fmala_can_build result part)
  set(${result} TRUE PARENT_SCOPE)
  foreach(package IN LISTS ARGN)
    if(NOT ${package}_FOUND)
      message(STATUS "fmala: leaving out ${part}: ${package} was not found")
      set(${result} FALSE PARENT_SCOPE)
    endif()
  endforeach()
endfunction()
