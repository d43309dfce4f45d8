#include "preload/outside/behind.h"

#include "preload/program/library.h"

#include <stddef.h>

static void *find_from(const void *code, const char *name)
{
    Dl_info module, own, home;
    void *library =
        dladdr(code, &module) ? dlopen(module.dli_fname, RTLD_LAZY | RTLD_NOLOAD) : NULL;
    if (!library)
        return NULL;
    void *symbol = dlsym(library, name);
    dlclose(library);
    bool foreign = symbol && dladdr(symbol, &home) && dladdr((void *)find_from, &own) &&
                   home.dli_fbase != own.dli_fbase;
    return foreign ? symbol : NULL;
}

/* Not cached: two plug-ins may each bring a copy of the library. */
void *behind_find(const char *name, const void *caller)
{
    void *symbol = find_from(caller, name);
    return symbol ? symbol : library_find(name);
}
