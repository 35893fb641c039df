set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

foreach(example own_target quick_start)
  add_executable(${example} ${example}/main.cpp)
  target_link_libraries(${example} PRIVATE fmala::compiled)
endforeach()

if(TARGET fmala::mpi)
  add_executable(mpi_chains mpi/main.cpp)
  target_link_libraries(mpi_chains PRIVATE fmala::mpi fmala::compiled)
endif()

find_package(CLI11 QUIET)
fmala_can_build(possible "the examples with options" CLI11)
if(NOT possible)
  return()
endif()

# What reads users' files. It needs no Eigen, and the tests and fuzzers link it too.
set(readers date edge_list layout number table text_file)
list(TRANSFORM readers REPLACE ".+" "../src/tables/\\0.cpp")
set(formulas aliasing design formula incomplete_rows levels steps syntax variables)
list(TRANSFORM formulas REPLACE ".+" "../src/formula/\\0.cpp")
add_library(example_readers STATIC ${readers} ${formulas} common/time_order.cpp)
set_target_properties(example_readers PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(example_readers PUBLIC . ../src)
target_link_libraries(example_readers PRIVATE fmala::fmala)

add_library(example_support STATIC ../src/program/command_line.cpp ../src/program/program.cpp)
target_link_libraries(example_support PUBLIC example_readers fmala::compiled PRIVATE CLI11::CLI11)
# Speed does not matter here, and CLI11 takes long to optimise.
set_source_files_properties(../src/program/command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)

add_executable(regression ../src/command/fit.cpp)
target_link_libraries(regression PRIVATE example_support)

foreach(example stochastic_volatility disease_map poisson_counts logistic_regression paper)
  add_executable(${example} ${example}/main.cpp)
  target_link_libraries(${example} PRIVATE example_support)
endforeach()
