set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

foreach(example own_target quick_start)
  add_executable(${example} ${example}/main.cpp)
  target_link_libraries(${example} PRIVATE fmala::compiled)
endforeach()

if(TARGET fmala::mpi)
  add_executable(mpi_chains mpi/main.cpp)
  target_link_libraries(mpi_chains PRIVATE fmala::mpi fmala::compiled)
endif()

add_library(example_readers STATIC common/time_order.cpp)
target_include_directories(example_readers PUBLIC .)
target_link_libraries(example_readers PUBLIC fmala_tables)

add_library(example_support INTERFACE)
target_link_libraries(example_support INTERFACE example_readers fmala_program fmala::compiled)

add_executable(formula formula/main.cpp)
target_link_libraries(formula PRIVATE fmala::formula fmala::compiled)

add_executable(regression ../src/command/example_main.cpp)
target_link_libraries(regression PRIVATE fmala_fit)

foreach(example stochastic_volatility disease_map poisson_counts logistic_regression paper)
  add_executable(${example} ${example}/main.cpp)
  target_link_libraries(${example} PRIVATE example_support)
endforeach()
