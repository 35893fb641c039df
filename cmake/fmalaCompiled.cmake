# Defines fmala::compiled, which is built only if a program links it. It is built where fmala is
# used, not where it was installed, so that it has that project's compiler and flags.
function(fmala_define_compiled folder)
  if(TARGET fmala::compiled)
    return()
  endif()
  set(sources common.cpp banded.cpp sparse.cpp dense.cpp search.cpp multilevel.cpp)
  list(TRANSFORM sources PREPEND ${folder}/)
  add_library(fmala_compiled STATIC EXCLUDE_FROM_ALL ${sources})
  add_library(fmala::compiled ALIAS fmala_compiled)
  set_target_properties(fmala_compiled PROPERTIES POSITION_INDEPENDENT_CODE ON)  # for a user's shared library
  target_link_libraries(fmala_compiled PUBLIC fmala::fmala)
  # One alignment keeps Eigen's memory sound if a program has another -march than this library.
  target_compile_definitions(fmala_compiled PUBLIC EIGEN_MAX_ALIGN_BYTES=64 INTERFACE FMALA_COMPILED)
  # With the instantiations gone, reading the headers would be most of a rebuild.
  target_precompile_headers(fmala_compiled INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:<fmala/fmala.hpp$<ANGLE-R>>")
endfunction()
