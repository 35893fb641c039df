cmake_minimum_required(VERSION 3.21)
project(formula_consumer CXX)

find_package(fmala REQUIRED COMPONENTS formula)
add_executable(formula_consumer main.cpp)
target_link_libraries(formula_consumer PRIVATE fmala::formula)
