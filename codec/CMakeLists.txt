file(GLOB sources CONFIGURE_DEPENDS *.c)
tlc_module(codec SOURCES ${sources} USES tlc_base PkgConfig::ZSTD PkgConfig::ZLIB Threads::Threads m)
# A fused multiply-add would make the decoded bits depend on the processor.
target_compile_options(tlc_codec PRIVATE -ffp-contract=off)
