#include "tests/solvers/mock_cuda.h"

#include <sys/mman.h>
#include <unistd.h>

static int device_file = -1;

int cudaMalloc(void **device, size_t bytes)
{
    device_file = memfd_create("device", 0);
    /* As on a real device, the host cannot read at that address. */
    *device = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return ftruncate(device_file, (off_t)bytes) != 0;
}

int cudaMemcpy(void *to, const void *from, size_t bytes, enum cudaMemcpyKind kind)
{
    ssize_t moved = kind == cudaMemcpyHostToDevice ? pwrite(device_file, from, bytes, 0)
                                                   : pread(device_file, to, bytes, 0);
    return moved != (ssize_t)bytes;
}
