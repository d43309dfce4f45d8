#include "preload/outside/gpu.h"

#include "base/clock.h"
#include "base/export.h"
#include "preload/memory/heap.h"
#include "preload/outside/behind.h"
#include "preload/program/modules.h"

#include <dirent.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

enum { SECONDS_BETWEEN_LOOKS = 1, STATUS_NO_DEVICE = 100 };

static atomic_bool used;

/* Their arguments are all words, and a missing run-time is an error that callers expect. */
#define DEFINE_ALLOCATOR(name, missing)                                                            \
    EXPORT intptr_t name(void *a, void *b, void *c, void *d, void *e)                              \
    {                                                                                              \
        __typeof__(&(name)) allocate = BEHIND(name);                                               \
        intptr_t result = allocate ? allocate(a, b, c, d, e) : (missing);                          \
        bool succeeded = (missing) ? (int)result == 0 : result != 0;                               \
        if (succeeded && heap_caller_is_program(CALLER))                                           \
            used = true;                                                                           \
        return result;                                                                             \
    }

DEFINE_ALLOCATOR(cudaMalloc, STATUS_NO_DEVICE)
DEFINE_ALLOCATOR(cudaMallocManaged, STATUS_NO_DEVICE)
DEFINE_ALLOCATOR(hipMalloc, STATUS_NO_DEVICE)
DEFINE_ALLOCATOR(hipMallocManaged, STATUS_NO_DEVICE)
DEFINE_ALLOCATOR(clCreateBuffer, 0)

/* A run-time that is linked statically, or that offloads for OpenMP, loads the driver itself. */
static bool program_has_driver(void)
{
    static const char *const drivers[] = {"libcuda.",       "libcudart.",   "libamdhip64.",
                                          "libhsa-runtime", "libze_loader", "libgomp-plugin-",
                                          "libomptarget"};
    for (size_t i = 0; i < COUNT_OF(drivers); i++) {
        const struct module *module = modules_named(drivers[i]);
        if (module && (module->role == MODULE_PROGRAM || modules_program_needs(drivers[i])))
            return true;
    }
    return false;
}

static bool device_is_open(void)
{
    static const char *const devices[] = {"/dev/nvidia-uvm", "/dev/kfd", "/dev/dri/render"};
    DIR *folder = opendir("/proc/self/fd");
    bool found = false;
    for (const struct dirent *entry; folder && !found && (entry = readdir(folder));) {
        char target[32] = "";
        if (readlinkat(dirfd(folder), entry->d_name, target, sizeof target - 1) < 0)
            continue;
        for (size_t i = 0; i < COUNT_OF(devices); i++)
            found |= strncmp(target, devices[i], strlen(devices[i])) == 0;
    }
    if (folder)
        closedir(folder);
    return found;
}

bool gpu_is_used(void)
{
    static double next_look;
    if (!used && clock_seconds() >= next_look) {
        if (program_has_driver() && device_is_open())
            used = true;
        next_look = clock_seconds() + SECONDS_BETWEEN_LOOKS;
    }
    return used;
}
