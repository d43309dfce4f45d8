# What tests/e2e/test_store*.py launch.
add_library(store_fake_nodes SHARED fake_nodes.c)
target_include_directories(store_fake_nodes PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(store_fake_nodes PRIVATE MPI::MPI_C)

add_executable(store_driver driver.c)
target_link_libraries(store_driver PRIVATE store_fake_nodes tlc_store tlc_config MPI::MPI_C)

add_library(store_faults MODULE faults.c)
target_compile_definitions(store_faults PRIVATE _GNU_SOURCE)
target_link_libraries(store_faults PRIVATE ${CMAKE_DL_LIBS})
