# MPI's headers without its library: see real.h.
tlc_module(real SOURCES real.c USES tlc_base ${CMAKE_DL_LIBS})
target_include_directories(tlc_real SYSTEM PUBLIC ${MPI_C_INCLUDE_DIRS})
# Its name with the major version, as in libmpi.so.40.
set(library "")
if(MPI_C_LIBRARIES)
  list(GET MPI_C_LIBRARIES 0 library)
endif()
get_filename_component(library "${library}" REALPATH)
string(REGEX REPLACE "(\\.so\\.[0-9]+)[.0-9]*$" "\\1" library "${library}")
target_compile_definitions(tlc_real PRIVATE TLC_MPI_LIBRARY="${library}")

file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/real\\.c$")
tlc_module(mpiwrap SOURCES ${sources} USES tlc_real)
