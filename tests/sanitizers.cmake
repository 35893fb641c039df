# The unit tests under ASan and UBSan, the threaded paths under TSan, and short fuzz runs.
function(fmala_sanitize target kinds)
  target_compile_options(${target} PRIVATE -fsanitize=${kinds} -fno-sanitize-recover=all)
  target_link_options(${target} PRIVATE -fsanitize=${kinds})
  target_include_directories(${target} PRIVATE . ${PROJECT_SOURCE_DIR}/examples)
  target_link_libraries(${target} PRIVATE fmala::fmala)
endfunction()

add_executable(threads programs/threads.cpp)
add_executable(fuzz_table fuzz/table.cpp ${reader_sources})
add_executable(fuzz_formula fuzz/formula.cpp ${reader_sources} ${formula_sources})
add_executable(fuzz_checkpoint fuzz/checkpoint.cpp)
fmala_sanitize(test_support address,undefined)
fmala_sanitize(unit_tests address,undefined)
fmala_sanitize(threads thread)
fmala_sanitize(fuzz_table fuzzer,address,undefined)
fmala_sanitize(fuzz_formula fuzzer,address,undefined)
fmala_sanitize(fuzz_checkpoint fuzzer,address,undefined)
add_custom_target(sanitized DEPENDS unit_tests threads fuzz_table fuzz_formula fuzz_checkpoint)

# Older TSan runtimes fail under the address randomisation of newer kernels.
find_program(FMALA_SETARCH setarch)
if(FMALA_SETARCH)
  set(unrandomised ${FMALA_SETARCH} -R)
endif()
add_test(NAME threads COMMAND ${unrandomised} $<TARGET_FILE:threads> threads_output)

foreach(reader table formula checkpoint)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/corpus_${reader})
  add_test(NAME fuzz_${reader} COMMAND fuzz_${reader} -seed=1 -max_total_time=8 -timeout=20
           corpus_${reader} ${CMAKE_CURRENT_SOURCE_DIR}/fixtures/${reader}s)
endforeach()
