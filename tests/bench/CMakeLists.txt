add_subdirectory(codec)
add_subdirectory(idle)
