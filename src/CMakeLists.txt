# The optional compiled layer: formulas, the readers of users' files, and the command.
find_package(CLI11 QUIET)
if(NOT CLI11_FOUND)
  if(FMALA_FORMULA)
    message(FATAL_ERROR "FMALA_FORMULA is ON, and the command needs CLI11, which was not found")
  endif()
  return()
endif()

# Each library compiles as one unit, so that it reads the headers once.
function(fmala_layer name)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  add_library(${name} STATIC ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${name} PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
endfunction()

fmala_layer(fmala_readers formula formula/functions formula/terms tables text)
target_link_libraries(fmala_readers PUBLIC fmala::fmala)
if(NOT FMALA_SANITIZE)  # where nothing links fmala::compiled, whose alignment this is
  target_compile_definitions(fmala_readers PUBLIC EIGEN_MAX_ALIGN_BYTES=64)
endif()

fmala_layer(fmala_program program)
target_link_libraries(fmala_program PUBLIC fmala_readers fmala::compiled PRIVATE CLI11::CLI11)
# Speed does not matter here, and CLI11 takes long to optimise.
set_source_files_properties(program/command_line.cpp PROPERTIES COMPILE_OPTIONS -O0
                            SKIP_UNITY_BUILD_INCLUSION ON)

fmala_layer(fmala_prediction formula/prediction)
target_link_libraries(fmala_prediction PUBLIC fmala_readers fmala::compiled)

add_library(fmala_fit STATIC command/fit.cpp)
target_link_libraries(fmala_fit PUBLIC fmala_program fmala_prediction)

add_executable(fmala_command command/main.cpp)
set_target_properties(fmala_command PROPERTIES OUTPUT_NAME fmala)
target_compile_definitions(fmala_command PRIVATE FMALA_RELEASE="${PROJECT_VERSION}")
target_link_libraries(fmala_command PRIVATE fmala_fit)
if(FMALA_FORMULA AND FMALA_INSTALL)
  install(TARGETS fmala_command)
endif()
