file(GLOB sources CONFIGURE_DEPENDS *.c)
tlc_module(policy SOURCES ${sources} USES tlc_base m)
