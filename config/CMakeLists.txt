file(GLOB sources CONFIGURE_DEPENDS *.c)
tlc_module(config SOURCES ${sources} USES tlc_base PkgConfig::INIH m)
