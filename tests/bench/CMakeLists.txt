add_subdirectory(codec)
add_subdirectory(idle)
add_subdirectory(paper)
