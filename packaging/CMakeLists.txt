# What `cmake --install` and CPack deliver. No installed file names the prefix, so it may be moved.
include(CMakePackageConfigHelpers)

install(TARGETS tlc)
install(FILES completion.bash RENAME tlc
  DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(PROGRAMS ${PROJECT_SOURCE_DIR}/demo/requeue.sbatch DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${CMAKE_INSTALL_DOCDIR} OPTIONAL)

if(NOT CMAKE_CROSSCOMPILING OR CMAKE_CROSSCOMPILING_EMULATOR)
  set(can_run ON)
  add_custom_command(OUTPUT tlc.1
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/manual.sh tlc.1 ${CMAKE_CROSSCOMPILING_EMULATOR} $<TARGET_FILE:tlc>
    DEPENDS tlc manual.sh VERBATIM)
  add_custom_target(manual ALL DEPENDS tlc.1)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/tlc.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
endif()
add_feature_info("the man page" can_run "which is made from the output of tlc help")

# install_template(TEMPLATE FOLDER NAME): in it, @to_bin@ and the like lead from FOLDER to the others.
function(install_template template folder name)
  get_filename_component(here ${folder} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  file(RELATIVE_PATH to_bin ${here} ${CMAKE_INSTALL_FULL_BINDIR})
  file(RELATIVE_PATH to_lib ${here} ${CMAKE_INSTALL_FULL_LIBDIR})
  file(RELATIVE_PATH to_include ${here} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  file(RELATIVE_PATH to_man ${here} ${CMAKE_INSTALL_FULL_MANDIR})
  configure_file(${template} ${name} @ONLY)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${name} DESTINATION ${folder})
endfunction()

if(TLC_CAN_RESUME)
  set(api ${PROJECT_SOURCE_DIR}/preload/api)
  set_target_properties(libtlc PROPERTIES EXPORT_NAME tlc)
  install(TARGETS libtlc EXPORT tlc INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(FILES ${api}/tlc.h ${api}/tlc.f90 DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(FILES ${api}/tlc.py DESTINATION ${CMAKE_INSTALL_LIBDIR}/python3/dist-packages)

  set(cmake_folder ${CMAKE_INSTALL_LIBDIR}/cmake/tlc)
  install(EXPORT tlc NAMESPACE tlc:: FILE tlcConfig.cmake DESTINATION ${cmake_folder})
  write_basic_package_version_file(tlcConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(FILES ${CMAKE_CURRENT_BINARY_DIR}/tlcConfigVersion.cmake DESTINATION ${cmake_folder})

  install_template(tlc.pc.in ${CMAKE_INSTALL_LIBDIR}/pkgconfig tlc.pc)
  install_template(modulefile.in ${CMAKE_INSTALL_DATADIR}/modulefiles/libtlc ${PROJECT_VERSION})
  # It is loaded by name at run time, so dpkg-shlibdeps cannot see it.
  set(CPACK_DEBIAN_PACKAGE_DEPENDS libunwind8)
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The libtlc maintainers")
set(CPACK_PACKAGE_DESCRIPTION "With LD_PRELOAD=libtlc.so, a long MPI solve that is killed carries on from its
last checkpoint when it is launched again.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
include(CPack)
