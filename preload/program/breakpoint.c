#include "preload/program/breakpoint.h"

#include "base/spinlock.h"
#include "preload/program/signals.h"
#include "preload/program/trap.h"

#include <dlfcn.h>
#include <errno.h>
#include <inttypes.h>
#include <link.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Never freed: a thread's SIGTRAP may arrive after its breakpoint was cleared. */
struct site {
    struct site *next;
    uintptr_t address;
    uint32_t original;
    int protection; /* of its page, which stays writable while the site is in the set */
    bool in_set;
};

enum state { NONE_SET, LIFTED, ARMED };

static spinlock lock;
static struct site *sites;
static _Atomic enum state state;
static void (*on_hit)(void);

/* The caller holds the lock. */
static void write_traps(bool armed)
{
    for (struct site *site = sites; site; site = site->next)
        if (site->in_set)
            trap_write(site->address, armed ? TRAP_INSTRUCTION : site->original);
    state = armed ? ARMED : LIFTED;
}

static struct site *find_site(uintptr_t address)
{
    struct site *site = sites;
    while (site && site->address != address)
        site = site->next;
    return site;
}

static bool hear_trap(int number, siginfo_t *info, void *context)
{
    (void)number;
    uintptr_t address = trap_address(info, context);
    if (!address)
        return false;
    spin_lock(&lock);
    const struct site *site = find_site(address);
    void (*hit)(void) = site && site->in_set && state == ARMED ? on_hit : NULL;
    if (hit)
        write_traps(false);
    bool ours = site && site->original != TRAP_INSTRUCTION;
    spin_unlock(&lock);
    if (ours)
        trap_resume_at(context, address);
    if (hit)
        hit();
    return ours;
}

static bool protect(uintptr_t address, int protection)
{
    uintptr_t page_size = (uintptr_t)sysconf(_SC_PAGESIZE);
    return mprotect((void *)(address & -page_size), page_size, protection) == 0;
}

struct segment_search {
    uintptr_t address;
    int protection;
    const char *module;
};

static int find_code_segment(struct dl_phdr_info *module, size_t size, void *context)
{
    (void)size;
    struct segment_search *search = context;
    for (size_t i = 0; i < module->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_X) &&
            search->address - module->dlpi_addr - segment->p_vaddr < segment->p_memsz) {
            search->protection = PROT_READ | PROT_EXEC | (segment->p_flags & PF_W ? PROT_WRITE : 0);
            search->module = module->dlpi_name;
            return 1;
        }
    }
    return 0;
}

static bool add_site(uintptr_t address, struct error *error)
{
    struct segment_search search = {.address = address};
    if (address % TRAP_SIZE || !dl_iterate_phdr(find_code_segment, &search))
        return failure(error, "0x%" PRIxPTR " is not an instruction of the program", address);
    /* A library must not be unloaded from under a breakpoint. */
    if (*search.module)
        dlopen(search.module, RTLD_LAZY | RTLD_NOLOAD);
    struct site *site = find_site(address);
    bool is_new = !site;
    if (is_new && !(site = calloc(1, sizeof *site)))
        return failure(error, "out of memory");
    spin_lock(&lock);
    if (is_new) {
        *site = (struct site){sites, address, 0, search.protection, false};
        memcpy(&site->original, (const void *)address, TRAP_SIZE);
        sites = site;
    }
    site->in_set = true;
    spin_unlock(&lock);
    return protect(address, PROT_READ | PROT_WRITE | PROT_EXEC) ||
           failure(error,
                   "this system allows no breakpoint in the program's code (%s); name an "
                   "MPI call instead, as in mpi:MPI_Wtime#1",
                   strerror(errno));
}

static void clear_in_child(void)
{
    /* Another thread may have been writing the traps at the fork. */
    if (atomic_exchange(&lock, 0) && state == LIFTED)
        state = ARMED;
    breakpoints_clear();
}

static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, clear_in_child);
}

bool breakpoints_set(const uintptr_t *addresses, size_t count, void (*hit)(void),
                     struct error *error)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_forks);
    breakpoints_clear();
    if (count == 0)
        return true;
    for (size_t i = 0; i < count; i++)
        if (!add_site(addresses[i], error)) {
            breakpoints_clear();
            return false;
        }
    signals_claim(SIGTRAP, hear_trap);
    spin_lock(&lock);
    on_hit = hit;
    write_traps(true);
    spin_unlock(&lock);
    return true;
}

void breakpoints_arm(void)
{
    if (state != LIFTED)
        return;
    spin_lock(&lock);
    if (state == LIFTED)
        write_traps(true);
    spin_unlock(&lock);
}

void breakpoints_clear(void)
{
    spin_lock(&lock);
    if (state == ARMED)
        write_traps(false);
    state = NONE_SET;
    for (struct site *site = sites; site; site = site->next) {
        if (site->in_set)
            protect(site->address, site->protection);
        site->in_set = false;
    }
    spin_unlock(&lock);
}
