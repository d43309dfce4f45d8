#include "preload/program/modules.h"

#include "base/export.h"
#include "base/hash.h"
#include "preload/program/dynamic.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

static const char *const binding_names[] = {"libmpi_mpifh", "libmpi_usempi", "libmpi_cxx",
                                            "libmpichfort", "libmpifort",    "libmpichcxx",
                                            "libmpicxx"};

static const char *const runtime_names[] = {
    "ld-linux",    "linux-vdso", "libc.so", "libm.so",   "libmvec.",  "libpthread.",
    "libdl.",      "librt.",     "libnss_", "libgcc_s.", "libunwind", "libmpi.",
    "libmpich.",   "mca_",       "libmca_", "libpmix",   "libuct",    "libucp",
    "libgfortran", "libgomp.",   "libomp.", "libiomp5.", "libifcore", "libopenblas",
    "libblas.",    "liblapack.", "libblis", "libmkl_",   "libasan.",  "libubsan."};

/* Containers and streams live in these, so they are the program's whoever else needs them. */
static const char *const cxx_names[] = {"libstdc++.", "libc++"};

static const struct module_list no_modules;
static const struct module_list *_Atomic current = &no_modules;
static _Atomic unsigned long long loader_changes;
static atomic_bool plugins_expected;
static THREAD_LOCAL bool refreshing;

/* Present only where MPI was linked; libtlc has no wrapper of this name. */
extern int PMPI_Get_version(int *, int *) __attribute__((weak));

bool modules_linked_with_mpi(void)
{
    return PMPI_Get_version != NULL;
}

static bool starts_with_any(const char *name, const char *const *prefixes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (strncmp(name, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return false;
}

static const struct module *find_in(const struct module_list *list, uintptr_t address)
{
    size_t low = 0, high = list->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (address < list->modules[middle].begin)
            high = middle;
        else if (address >= list->modules[middle].end)
            low = middle + 1;
        else
            return &list->modules[middle];
    }
    return NULL;
}

static enum module_role role_by_name(const struct module *module)
{
    uintptr_t own_code = (uintptr_t)role_by_name;
    if (!module->name[0])
        return MODULE_PROGRAM;
    if (starts_with_any(module->name, binding_names, COUNT_OF(binding_names)))
        return MODULE_BINDING;
    if (plugins_expected || (module->begin <= own_code && own_code < module->end) ||
        starts_with_any(module->name, runtime_names, COUNT_OF(runtime_names)))
        return MODULE_RUNTIME;
    return MODULE_PROGRAM;
}

struct survey {
    struct module_list *list;
    size_t capacity;
    unsigned long long changes;
};

static int count_module(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    struct survey *survey = context;
    survey->capacity++;
    survey->changes = info->dlpi_adds + info->dlpi_subs;
    return survey->changes == loader_changes;
}

static int add_module(struct dl_phdr_info *info, size_t size, void *context)
{
    (void)size;
    struct survey *survey = context;
    if (survey->list->count == survey->capacity)
        return 1;
    struct module module = {.name = basename(info->dlpi_name),
                            .base = info->dlpi_addr,
                            .begin = UINTPTR_MAX,
                            .headers = info->dlpi_phdr,
                            .header_count = info->dlpi_phnum};
    for (size_t i = 0; i < module.header_count; i++) {
        uintptr_t begin = module.base + module.headers[i].p_vaddr;
        if (module.headers[i].p_type != PT_LOAD)
            continue;
        module.begin = begin < module.begin ? begin : module.begin;
        module.end = begin + module.headers[i].p_memsz;
    }
    const struct module *known = find_in(current, module.begin);
    if (known && known->begin == module.begin && strcmp(known->name, module.name) == 0) {
        module = *known;
    } else {
        module.name = strdup(module.name); /* outlives dlclose */
        if (!module.name)
            return 0;
        module.id = hash_string(module.name, dynamic_hash_build(&module));
        module.role = role_by_name(&module);
    }
    survey->list->modules[survey->list->count++] = module;
    return 0;
}

/* Makes a run-time of every library that `user` needs, and so on down. */
static void spread_runtime(struct module_list *list, const struct module *user)
{
    for (size_t i = 0; i < list->count; i++) {
        struct module *module = &list->modules[i];
        if (module->role != MODULE_PROGRAM || !module->name[0] ||
            starts_with_any(module->name, cxx_names, COUNT_OF(cxx_names)) ||
            !dynamic_needs(user, module->name))
            continue;
        module->role = MODULE_RUNTIME;
        spread_runtime(list, module);
    }
}

static int compare_modules(const void *left, const void *right)
{
    const struct module *a = left, *b = right;
    return (a->begin > b->begin) - (a->begin < b->begin);
}

const struct module_list *modules_refresh(void)
{
    struct survey survey = {0};
    if (refreshing)
        return current;
    dl_iterate_phdr(count_module, &survey);
    if (survey.changes == loader_changes)
        return current;
    refreshing = true;
    struct module_list *list = calloc(1, sizeof *list + survey.capacity * sizeof(struct module));
    if (list) {
        survey.list = list;
        dl_iterate_phdr(add_module, &survey);
        qsort(list->modules, list->count, sizeof(struct module), compare_modules);
        for (size_t i = 0; i < list->count; i++)
            if (list->modules[i].role != MODULE_PROGRAM &&
                !find_in(current, list->modules[i].begin))
                spread_runtime(list, &list->modules[i]);
        current = list;
        loader_changes = survey.changes;
    }
    refreshing = false;
    return current;
}

void modules_expect_plugins(bool expected)
{
    modules_refresh();
    plugins_expected = expected;
}

void modules_mark_runtime(uintptr_t address)
{
    struct module *module = (struct module *)modules_find(address);
    if (module && module->name[0])
        module->role = MODULE_RUNTIME;
}

const struct module *modules_find(uintptr_t address)
{
    static THREAD_LOCAL const struct module_list *last_list;
    static THREAD_LOCAL const struct module *last;
    const struct module_list *list = current;
    if (last && last_list == list && address - last->begin < last->end - last->begin)
        return last;
    const struct module *module = find_in(list, address);
    if (!module)
        return find_in(modules_refresh(), address);
    last = module;
    last_list = list;
    return module;
}

const struct module *modules_named(const char *prefix)
{
    const struct module_list *list = modules_refresh();
    for (size_t i = 0; i < list->count; i++)
        if (starts_with_any(list->modules[i].name, &prefix, 1))
            return &list->modules[i];
    return NULL;
}

bool modules_is_program(uintptr_t address)
{
    const struct module *module = modules_find(address);
    return module && module->role == MODULE_PROGRAM;
}

bool modules_program_needs(const char *prefix)
{
    const struct module_list *list = modules_refresh();
    for (size_t i = 0; i < list->count; i++)
        if (list->modules[i].role == MODULE_PROGRAM && dynamic_needs(&list->modules[i], prefix))
            return true;
    return false;
}

uint64_t modules_hash_address(uintptr_t address)
{
    return module_hash_address(modules_find(address), address);
}

uint64_t modules_hash_program(void)
{
    const struct module_list *list = modules_refresh();
    uint64_t sum = 0;
    for (size_t i = 0; i < list->count; i++)
        if (list->modules[i].role == MODULE_PROGRAM)
            sum += list->modules[i].id;
    return sum;
}
