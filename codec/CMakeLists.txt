file(GLOB sources CONFIGURE_DEPENDS *.c entropy/*.c layout/*.c predict/*.c)
list(APPEND sources kernels/kernels.c kernels/portable.c)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND sources kernels/avx2.c kernels/avx512.c)
  set_source_files_properties(kernels/avx2.c PROPERTIES COMPILE_OPTIONS "-mavx2;-mbmi2")
  set_source_files_properties(kernels/avx512.c PROPERTIES
    COMPILE_OPTIONS "-mavx512f;-mavx512bw;-mavx512cd;-mavx512dq;-mavx512vl;-mbmi2")
endif()
tlc_module(codec SOURCES ${sources} USES tlc_base PkgConfig::ZSTD PkgConfig::ZLIB Threads::Threads m)
# Fused or reordered arithmetic would make the decoded bits depend on the build and the processor.
target_compile_options(tlc_codec PRIVATE -fno-fast-math -ffp-contract=off -fno-math-errno)
