add_subdirectory(unit)
add_subdirectory(fuzz)
add_subdirectory(store)

# A sanitized library cannot be preloaded into plain programs.
if(NOT TLC_SANITIZE)
  foreach(folder solvers e2e bench)
    if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${folder}/CMakeLists.txt)
      add_subdirectory(${folder})
    endif()
  endforeach()
endif()
