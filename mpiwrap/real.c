#include "mpiwrap/real.h"

#include "base/log.h"

#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>

static int note_mpi_library(struct dl_phdr_info *module, size_t size, void *path)
{
    (void)size;
    const char *name = basename(module->dlpi_name);
    if (strncmp(name, "libmpi.", 7) != 0 && strncmp(name, "libmpich.", 9) != 0)
        return 0;
    *(const char **)path = module->dlpi_name;
    return 1;
}

/* Python and plug-in hosts load MPI with local scope, where only its handle finds it. */
static void *find_in_local_scope(const char *name)
{
    const char *path = NULL;
    dl_iterate_phdr(note_mpi_library, &path);
    void *library = path ? dlopen(path, RTLD_LAZY | RTLD_NOLOAD) : NULL;
    return library ? dlsym(library, name) : NULL;
}

void *real_find(const char *name)
{
    /* The executable may hold the live copy of a variable; a function must not be our wrapper. */
    void *scope = strstr(name, "MPI_") ? RTLD_NEXT : RTLD_DEFAULT;
    void *symbol = dlsym(scope, name);
    return symbol ? symbol : find_in_local_scope(name);
}

void real_load_if_missing(void)
{
    if (!real_find("PMPI_Init"))
        (void)dlopen(TLC_MPI_LIBRARY, RTLD_NOW | RTLD_GLOBAL);
}

void *real_resolve(void **cache, const char *name)
{
    void *symbol = real_find(name);
    if (!symbol) {
        log_error("this process's MPI library has no %s; build libtlc with the program's MPI",
                  name);
        _Exit(EXIT_FAILURE);
    }
    __atomic_store_n(cache, symbol, __ATOMIC_RELAXED);
    return symbol;
}
