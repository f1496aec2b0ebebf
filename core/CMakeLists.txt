find_package(TBB REQUIRED)
find_package(absl REQUIRED)
pkg_check_modules(HWY REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)

# Ids, batches and errors: all that the readers of files share with the engine.
add_library(freshet_ids STATIC base/text.cc base/vertex_id.cc)
target_link_libraries(freshet_ids PUBLIC freshet_settings PRIVATE absl::time)

file(GLOB engine_sources CONFIGURE_DEPENDS base/*.cc store/*.cc compute/*.cc history/*.cc graph/*.cc)
list(FILTER engine_sources EXCLUDE REGEX "base/(text|vertex_id).cc$")
if(FRESHET_PLAIN_THREADS)
  list(TRANSFORM engine_sources REPLACE "core/base/scheduler.cc$" "tests/support/plain_threads.cc")
endif()
add_library(freshet_engine STATIC ${engine_sources})
target_link_libraries(freshet_engine
  PUBLIC freshet_ids TBB::tbb absl::flat_hash_map absl::function_ref absl::inlined_vector Threads::Threads
  PRIVATE PkgConfig::HWY PkgConfig::XXHASH)

find_package(ZLIB REQUIRED)
file(GLOB format_sources CONFIGURE_DEPENDS formats/*.cc)
add_library(freshet_formats STATIC ${format_sources})
target_link_libraries(freshet_formats PUBLIC freshet_ids PRIVATE ZLIB::ZLIB absl::strings absl::time)
