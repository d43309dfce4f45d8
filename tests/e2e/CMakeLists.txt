# Debian's Python comes first, since it is the one that has Debian's pytest.
find_program(TLC_PYTHON python3 HINTS /usr/bin REQUIRED)

# The launcher that belongs to the chosen compiler wrapper: mpicc.mpich goes with mpiexec.mpich.
get_filename_component(wrapper_folder ${MPI_C_COMPILER} DIRECTORY)
get_filename_component(wrapper_name ${MPI_C_COMPILER} NAME)
string(REPLACE mpicc mpiexec launcher_name ${wrapper_name})
if(wrapper_name MATCHES "^mpicc" AND EXISTS ${wrapper_folder}/${launcher_name})
  set(launcher ${wrapper_folder}/${launcher_name})
else()
  set(launcher ${MPIEXEC_EXECUTABLE})
endif()
file(WRITE ${PROJECT_BINARY_DIR}/mpiexec.path "${launcher}\n")

# Each test_NAME.py is one test. Those with cases marked `mpich` carry that label too.
file(GLOB files CONFIGURE_DEPENDS test_*.py)
foreach(file ${files})
  get_filename_component(name ${file} NAME_WE)
  string(REGEX REPLACE "^test_" "e2e_" name ${name})
  add_test(NAME ${name} COMMAND ${TLC_PYTHON} -B -m pytest ${file})
  file(STRINGS ${file} marked REGEX "mark\\.mpich")
  set(labels e2e)
  if(marked)
    list(APPEND labels mpich)
  endif()
  set_tests_properties(${name} PROPERTIES
    LABELS "${labels}" TIMEOUT 900 ENVIRONMENT E2E_BUILD=${PROJECT_BINARY_DIR})
endforeach()
