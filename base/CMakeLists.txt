file(GLOB sources CONFIGURE_DEPENDS *.c)
tlc_module(base SOURCES ${sources} USES PkgConfig::XXHASH m)
