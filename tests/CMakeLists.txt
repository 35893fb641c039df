option(FMALA_SANITIZE "Build the tests with sanitizers, and the fuzzers (Clang)" OFF)

find_package(Catch2 QUIET)
find_package(nlohmann_json QUIET)
fmala_can_build(possible "the tests" Catch2 nlohmann_json)
if(NOT possible)
  return()
endif()

add_library(test_support OBJECT support/allocations.cpp)
target_include_directories(test_support PUBLIC . ${PROJECT_SOURCE_DIR}/benchmarks)
target_compile_definitions(test_support PUBLIC FMALA_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC fmala::fmala example_readers nlohmann_json::nlohmann_json)
target_link_options(test_support PUBLIC LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc
                    LINKER:--wrap=$<IF:$<PLATFORM_ID:Windows>,_Znwy,_Znwm>)
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  target_sources(test_support PRIVATE support/syncs.cpp)
  target_link_options(test_support PUBLIC LINKER:--wrap=fsync)
endif()
if(TARGET Catch2::Catch2WithMain AND NOT CMAKE_CROSSCOMPILING)  # that library is for this system
  target_link_libraries(test_support PUBLIC Catch2::Catch2WithMain)
else()
  target_sources(test_support PRIVATE support/main.cpp)
  target_link_libraries(test_support PUBLIC Catch2::Catch2)
  set_source_files_properties(support/main.cpp PROPERTIES COMPILE_OPTIONS "-O0;-fno-sanitize=all")
endif()
if(NOT FMALA_SANITIZE)  # which runs the same tests on the headers alone
  target_link_libraries(test_support PUBLIC fmala::compiled)
  target_compile_options(test_support PUBLIC -O1)  # a third less time to compile than -O2
endif()

# The files of these folders compile as one unit, so each kernel is instantiated once.
function(fmala_test_program name)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  add_executable(${name} ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_link_libraries(${name} PRIVATE test_support)
endfunction()

set(folders core random linalg proposals kernels theory diagnostics target models adapt output run
            latent formula tables examples)
fmala_test_program(unit_tests ${folders})
add_library(tiny_stan MODULE programs/tiny_stan.cpp)
target_compile_features(tiny_stan PRIVATE cxx_std_20)
add_dependencies(unit_tests tiny_stan)
target_compile_definitions(unit_tests PRIVATE FMALA_TINY_STAN="$<TARGET_FILE:tiny_stan>")
fmala_test_program(posterior_tests posteriors)  # too slow to run under the sanitizers
target_link_libraries(posterior_tests PRIVATE fmala::compiled)

foreach(folder IN LISTS folders)
  add_test(NAME ${folder} COMMAND unit_tests "[${folder}]~[slow]")
endforeach()

add_executable(print_design programs/print_design.cpp)
target_include_directories(print_design PRIVATE .)
target_link_libraries(print_design PRIVATE example_readers fmala::fmala)

if(TARGET fmala::mpi)
  add_library(mpi_faults MODULE programs/mpi_faults.cpp)
  target_compile_features(mpi_faults PRIVATE cxx_std_20)
  target_link_libraries(mpi_faults PRIVATE MPI::MPI_CXX)
endif()

if(FMALA_SANITIZE)
  include(sanitizers.cmake)
  return()
endif()

find_package(Python3 QUIET COMPONENTS Interpreter)
if(Python3_FOUND)
  file(GLOB_RECURSE pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/*.md)
  set(script ${CMAKE_CURRENT_SOURCE_DIR}/programs/manual.py)
  add_custom_command(OUTPUT manual_examples.cpp COMMAND Python3::Interpreter ${script} manual_examples.cpp
                     DEPENDS ${script} ${pages} ${PROJECT_SOURCE_DIR}/README.md)
  add_executable(manual_examples manual_examples.cpp)
  target_link_libraries(manual_examples PRIVATE fmala::formula fmala::compiled)
  target_compile_options(manual_examples PRIVATE -O1 -Wno-shadow)
endif()

add_test(NAME slow COMMAND unit_tests "[slow]")
add_test(NAME mixing COMMAND posterior_tests "~[data]")
add_test(NAME mixing_on_data COMMAND posterior_tests "[data]")
set_tests_properties(slow mixing PROPERTIES COST 12)
set_tests_properties(mixing_on_data PROPERTIES COST 15 SKIP_REGULAR_EXPRESSION "FMALA_DATA_DIR is not set")

# Whole programs, and the readers of their files. `./run test` makes this environment.
set(FMALA_PYTHON ${PROJECT_SOURCE_DIR}/build/venv/bin/python CACHE FILEPATH
    "A Python with tests/requirements.txt installed")
file(GLOB scripts CONFIGURE_DEPENDS programs/test_*.py packaging/test_*.py)
foreach(script IN LISTS scripts)
  cmake_path(GET script STEM name)
  string(REPLACE "test_" "" name ${name})
  add_test(NAME ${name} COMMAND ${FMALA_PYTHON} -m pytest -q -rs -p no:cacheprovider ${script})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT "FMALA_BUILD_DIR=${PROJECT_BINARY_DIR};CXX=${CMAKE_CXX_COMPILER}"
    COST 10
    SKIP_REGULAR_EXPRESSION "\n([0-9]+ passed, )?[0-9]+ skipped(, [0-9]+ warnings?)? in")
endforeach()
set_tests_properties(r_package python_package manual aarch64 platforms PROPERTIES COST 20)
