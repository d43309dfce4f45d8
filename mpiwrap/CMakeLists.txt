# MPI's headers without its library: see real.h.
tlc_module(real SOURCES real.c USES tlc_base ${CMAKE_DL_LIBS})
target_include_directories(tlc_real SYSTEM PUBLIC ${MPI_C_INCLUDE_DIRS})

file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/real\\.c$")
tlc_module(mpiwrap SOURCES ${sources} USES tlc_real)
