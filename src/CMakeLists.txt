# The optional compiled layer: formulas, the readers of users' files, and the command.

# Each library compiles as one unit, so that it reads the headers once.
function(fmala_layer name)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
  list(FILTER sources EXCLUDE REGEX "main\\.cpp$")
  add_library(${name} STATIC ${sources})
  set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>)
endfunction()

fmala_layer(fmala_formula text formula)
add_library(fmala::formula ALIAS fmala_formula)
set_target_properties(fmala_formula PROPERTIES EXPORT_NAME formula POSITION_INDEPENDENT_CODE ON)
target_sources(fmala_formula PRIVATE foreign/stan_library.cpp)
target_link_libraries(fmala_formula PUBLIC fmala::fmala PRIVATE ${CMAKE_DL_LIBS})
set_source_files_properties(formula/families.cpp formula/sampling.cpp PROPERTIES
                            SKIP_UNITY_BUILD_INCLUSION ON)
if(FMALA_SANITIZE)  # whose tests run on the headers alone
  set_source_files_properties(formula/sampling.cpp PROPERTIES HEADER_FILE_ONLY ON)
else()
  # It holds the samplers of fmala::compiled that it needs, so that it is whole wherever it is
  # installed. The examples need them all, so beside those they are not compiled again.
  set(samplers compiled/common.cpp compiled/sparse.cpp compiled/multilevel.cpp compiled/search.cpp)
  set_source_files_properties(${samplers} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
  if(FMALA_DEVELOP)
    set(samplers $<TARGET_OBJECTS:fmala_compiled>)
  endif()
  target_sources(fmala_formula PRIVATE ${samplers})
  target_compile_definitions(fmala_formula PUBLIC EIGEN_MAX_ALIGN_BYTES=64 PRIVATE FMALA_COMPILED)
endif()

fmala_layer(fmala_tables tables)
target_link_libraries(fmala_tables PUBLIC fmala::formula)

fmala_layer(fmala_program program)
target_link_libraries(fmala_program PUBLIC fmala_tables)
target_compile_definitions(fmala_program PUBLIC FMALA_COMPILED EIGEN_MAX_ALIGN_BYTES=64)

fmala_layer(fmala_fit command)
target_link_libraries(fmala_fit PUBLIC fmala_program)
target_compile_definitions(fmala_fit PRIVATE FMALA_RELEASE="${PROJECT_VERSION}")
set_source_files_properties(command/sample.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_executable(fmala_command command/main.cpp)
set_target_properties(fmala_command PROPERTIES OUTPUT_NAME fmala)
target_link_libraries(fmala_command PRIVATE fmala_fit)

if(FMALA_FORMULA AND FMALA_INSTALL)
  install(TARGETS fmala_command)
  install(TARGETS fmala_formula EXPORT fmalaFormulaTargets)
  install(EXPORT fmalaFormulaTargets NAMESPACE fmala:: DESTINATION ${CMAKE_INSTALL_DATADIR}/cmake/fmala)
endif()
