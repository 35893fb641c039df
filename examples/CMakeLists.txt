set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_executable(quick_start quick_start/main.cpp)
target_link_libraries(quick_start PRIVATE fmala::compiled)

if(TARGET fmala::mpi)
  add_executable(mpi_chains mpi/main.cpp)
  target_link_libraries(mpi_chains PRIVATE fmala::mpi fmala::compiled)
endif()

find_package(CLI11 QUIET)
fmala_can_build(possible "the examples with options" CLI11)
if(NOT possible)
  return()
endif()

# What reads users' files. It needs no Eigen, and the tests and fuzzers compile it too.
set(readers date edge_list layout number table text_file time_order)
list(TRANSFORM readers REPLACE ".+" "${CMAKE_CURRENT_SOURCE_DIR}/common/\\0.cpp")
set(formulas design formula steps syntax variables)
list(TRANSFORM formulas REPLACE ".+" "${CMAKE_CURRENT_SOURCE_DIR}/regression/\\0.cpp")
set(reader_sources ${readers} PARENT_SCOPE)
set(formula_sources ${formulas} PARENT_SCOPE)

add_library(example_support STATIC common/command_line.cpp common/program.cpp ${readers})
target_include_directories(example_support PUBLIC .)
target_link_libraries(example_support PUBLIC fmala::compiled PRIVATE CLI11::CLI11)
# Speed does not matter here, and CLI11 takes long to optimise.
set_source_files_properties(common/command_line.cpp PROPERTIES COMPILE_OPTIONS -O0)

foreach(example stochastic_volatility disease_map poisson_counts logistic_regression paper)
  add_executable(${example} ${example}/main.cpp)
  target_link_libraries(${example} PRIVATE example_support)
endforeach()

add_executable(regression regression/main.cpp ${formulas})
target_link_libraries(regression PRIVATE example_support)
