#include "preload/program/library.h"

#include "base/bytes.h"
#include "base/log.h"

#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>

/* Defined by the linker. */
extern const char __start_tlc_in_program_stack[] __attribute__((visibility("hidden")));
extern const char __stop_tlc_in_program_stack[] __attribute__((visibility("hidden")));

bool library_frame_is_plain(uintptr_t return_address)
{
    return return_address >= (uintptr_t)__start_tlc_in_program_stack &&
           return_address < (uintptr_t)__stop_tlc_in_program_stack;
}

static int note_path(struct dl_phdr_info *module, size_t size, void *paths)
{
    (void)size;
    if (module->dlpi_name[0])
        bytes_put(paths, &module->dlpi_name, sizeof module->dlpi_name);
    return 0;
}

static bool is_own(const void *symbol)
{
    Dl_info own, found;
    return dladdr((void *)is_own, &own) && dladdr(symbol, &found) &&
           own.dli_fbase == found.dli_fbase;
}

static void *find_in_local_scopes(const char *name)
{
    struct bytes paths = {0};
    void *symbol = NULL;
    dl_iterate_phdr(note_path, &paths);
    for (size_t i = BYTES_COUNT(paths, char *); i-- > 0 && !symbol;) {
        void *library = dlopen(BYTES_ITEMS(paths, char *)[i], RTLD_LAZY | RTLD_NOLOAD);
        symbol = library ? dlsym(library, name) : NULL;
        if (symbol && is_own(symbol))
            symbol = NULL;
        if (library && !symbol)
            dlclose(library);
    }
    bytes_free(&paths);
    return symbol;
}

void *library_find(const char *name)
{
    void *symbol = dlsym(RTLD_NEXT, name);
    symbol = symbol ? symbol : find_in_local_scopes(name);
    (void)dlerror();
    return symbol;
}

bool library_has_solvers(void)
{
    return library_find("KSPSolve") || library_find("hypre_PCGSolve");
}

void *library_resolve(void **cache, const char *name)
{
    *cache = library_find(name);
    if (*cache)
        return *cache;
    log_error("the program calls %s, but no shared library that it has loaded defines it", name);
    _Exit(EXIT_FAILURE);
}

bool library_sets_up_at(uintptr_t address)
{
    static const char *const names[] = {"PCSetUp", "hypre_BoomerAMGSetup"};
    static struct {
        uintptr_t begin, size;
    } functions[COUNT_OF(names)];
    static bool were_found;
    bool inside = false;
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        Dl_info module;
        ElfW(Sym) *symbol = NULL;
        void *function = were_found ? NULL : dlsym(RTLD_NEXT, names[i]);
        if (function && dladdr1(function, &module, (void **)&symbol, RTLD_DL_SYMENT) && symbol) {
            functions[i].begin = (uintptr_t)function;
            functions[i].size = symbol->st_size;
        }
        inside |= address - functions[i].begin < functions[i].size;
    }
    were_found = true;
    return inside;
}
