find_package(Catch2 2 REQUIRED)

add_library(freshet_test_main STATIC support/main.cc)
target_link_libraries(freshet_test_main PUBLIC Catch2::Catch2 freshet_settings)
target_compile_definitions(freshet_test_main PUBLIC CATCH_CONFIG_FAST_COMPILE)
target_compile_options(freshet_test_main PRIVATE -O0)

add_library(freshet_test_support STATIC support/model.cc support/reference.cc support/random_stream.cc support/checked_graph.cc)
freshet_join_files(freshet_test_support)
target_link_libraries(freshet_test_support PUBLIC freshet_test_main freshet_engine)

add_library(freshet_memory_disk STATIC support/memory_file_system.cc)
target_link_libraries(freshet_memory_disk PUBLIC freshet_server)

# Tells clang-tidy how the files that only the `threads` preset builds compile.
add_library(freshet_plain_threads OBJECT EXCLUDE_FROM_ALL support/plain_threads.cc support/c11_threads.cc)
target_link_libraries(freshet_plain_threads PRIVATE freshet_engine)
if(FRESHET_PLAIN_THREADS)
  add_library(freshet_c11_threads OBJECT support/c11_threads.cc)
  target_link_libraries(freshetd PRIVATE freshet_c11_threads)
endif()

# One program for each folder, so that ctest can run them side by side.
function(freshet_test folder)
  string(REPLACE "/" "_" name "${folder}_test")
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*_test.cc)
  add_executable(${name} ${sources})
  freshet_join_files(${name})
  target_link_libraries(${name} PRIVATE freshet_test_support ${ARGN})
  target_compile_options(${name} PRIVATE -O0)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  add_test(NAME ${name} COMMAND ${name})
endfunction()

freshet_test(core/base)
freshet_test(core/store)
freshet_test(core/compute)
freshet_test(core/history)
freshet_test(core/graph)
freshet_test(server freshet_memory_disk)
freshet_test(extension freshet_memory_disk)
if(FRESHET_PROGRAMS)
  add_subdirectory(fuzz)
endif()
