# run.sh links these with libFuzzer. Compiling them here keeps them in step with the headers.
file(GLOB sources CONFIGURE_DEPENDS fuzz_*.c)
add_library(fuzz_targets OBJECT ${sources})
target_link_libraries(fuzz_targets PRIVATE tlc_base)

add_subdirectory(codec)
