# What tests/e2e/test_store*.py launch.
add_library(store_fake_nodes SHARED fake_nodes.c)
target_include_directories(store_fake_nodes PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(store_fake_nodes PRIVATE MPI::MPI_C)

add_executable(store_driver driver.c)
target_link_libraries(store_driver PRIVATE store_fake_nodes tlc_store tlc_config MPI::MPI_C)

add_library(store_faults MODULE faults.c)
target_compile_definitions(store_faults PRIVATE _GNU_SOURCE)
target_link_libraries(store_faults PRIVATE ${CMAKE_DL_LIBS})

# The reader's fuzzer: always as a seeded unit test, and under libFuzzer if the flags ask for it.
set(fuzz_targets ${PROJECT_SOURCE_DIR}/tests/fuzz/store_reader.c)
target_sources(unit_store_fuzz PRIVATE ${fuzz_targets})
if(CMAKE_C_FLAGS MATCHES "fuzzer-no-link")
  add_executable(store_fuzzer ${fuzz_targets})
  target_link_libraries(store_fuzzer PRIVATE tlc_store -fsanitize=fuzzer)
endif()
