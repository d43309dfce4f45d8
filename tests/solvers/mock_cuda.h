/* A mock of two calls of CUDA's run-time, built as libcudart.so. Its "device" is an unnamed file,
 * so that, as with a real one, the data is not in the process's memory. One block at most. */
#pragma once

#include <stddef.h>

enum cudaMemcpyKind { cudaMemcpyHostToDevice = 1, cudaMemcpyDeviceToHost = 2 };

int cudaMalloc(void **device, size_t bytes);
int cudaMemcpy(void *to, const void *from, size_t bytes, enum cudaMemcpyKind kind);
