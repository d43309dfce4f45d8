add_executable(traditional_cg traditional_cg.c)

add_library(demo_gmres_renamed OBJECT ${PROJECT_SOURCE_DIR}/demo/gmres.c)
target_compile_definitions(demo_gmres_renamed PRIVATE method=demo_gmres report_progress=end_iteration)
target_link_libraries(demo_gmres_renamed PRIVATE demo_shared)
set_target_properties(demo_gmres_renamed PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
add_executable(lossy_gmres lossy_gmres.c $<TARGET_OBJECTS:demo_gmres_renamed>)

foreach(program traditional_cg lossy_gmres)
  target_link_libraries(${program} PRIVATE demo_shared libtlc)
  set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bench)
endforeach()
