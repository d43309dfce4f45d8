/* The executable and its shared libraries, and which of them are the program's. MPI, libc, libtlc,
 * the language run-times and what those need are not: their memory is never stored. Any thread may
 * call these, from within malloc too. Modules and lists are never freed. */
#pragma once

#include "base/hash.h"

#include <link.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum module_role {
    MODULE_PROGRAM,
    MODULE_RUNTIME,
    MODULE_BINDING, /* MPI's Fortran or C++ layer, which stands between a program and a wrapper */
};

struct module {
    const char *name; /* without its folder; "" for the executable */
    uint64_t id;      /* of name and build: the same in every launch */
    enum module_role role;
    uintptr_t base, begin, end;
    const ElfW(Phdr) * headers;
    size_t header_count;
};

struct module_list {
    size_t count;
    struct module modules[]; /* by address */
};

/* Whether the process was linked with MPI, and so may become a rank. */
bool modules_linked_with_mpi(void);

/* Takes note of what was loaded or unloaded. */
const struct module_list *modules_refresh(void);

/* While set, newly loaded modules are MPI's plug-ins. */
void modules_expect_plugins(bool expected);

/* Names the module that holds `address` a run-time, such as another allocator. */
void modules_mark_runtime(uintptr_t address);

/* NULL outside every module. */
const struct module *modules_find(uintptr_t address);
const struct module *modules_named(const char *prefix);

/* Whether code at this address is the program's. */
bool modules_is_program(uintptr_t address);

/* Whether a module of the program is linked with a library whose name starts so. */
bool modules_program_needs(const char *prefix);

/* An address of code as module + offset, hashed. */
uint64_t modules_hash_address(uintptr_t address);

/* The same, given what modules_find says of the address. */
static inline uint64_t module_hash_address(const struct module *module, uintptr_t address)
{
    return module ? hash_mix(module->id, address - module->base) : 0;
}

/* Of the builds of all the program's modules. */
uint64_t modules_hash_program(void);
