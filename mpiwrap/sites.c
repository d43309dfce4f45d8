#include "mpiwrap/sites.h"

#include "base/hash.h"
#include "base/table.h"

#include <math.h>
#include <stdlib.h>

/* Deep recursion and alloca can make new stacks without end. */
enum { MAX_SIGNATURES = 1 << 16 };

struct signature {
    struct signature *next;     /* with the same innermost frame */
    struct signature *follower; /* that came next the last time */
    uint64_t key;
    struct site *site;
    size_t depth;
    struct {
        const uintptr_t *saved_at;
        uintptr_t return_address;
    } frames[];
};

static struct {
    site_tracer *tracer;
    struct table signatures; /* by return address, stack pointer and variant */
    size_t signature_count;
    struct signature *latest;
    struct table by_hash;
} sites;

void sites_start(site_tracer *tracer)
{
    sites.tracer = tracer;
}

struct site *sites_with_hash(uint64_t hash)
{
    struct table_entry *entry = table_insert(&sites.by_hash, hash);
    if (entry && !entry->pointer)
        entry->pointer = calloc(1, sizeof(struct site));
    if (!entry || !entry->pointer)
        comms_out_of_memory();
    struct site *site = entry->pointer;
    site->hash = hash;
    return site;
}

static inline bool matches(const struct signature *signature)
{
    uintptr_t differences = 0;
    for (size_t i = 0; i < signature->depth; i++)
        differences |= *signature->frames[i].saved_at ^ signature->frames[i].return_address;
    return differences == 0;
}

static __attribute__((noinline)) struct site *learn(const struct call *call, uint64_t variant,
                                                    uint64_t key)
{
    if (sites.signature_count == MAX_SIGNATURES)
        return sites_with_hash(0);
    struct trace trace;
    sites.tracer(call, &trace);
    struct site *site = sites_with_hash(hash_mix(trace.hash, variant));
    site->place = trace.place;
    site->resumable = trace.resumable;
    site->via_binding = trace.via_binding;
    site->wanted |= trace.wanted;

    struct table_entry *entry = table_insert(&sites.signatures, key);
    struct signature *signature =
        malloc(sizeof *signature + trace.depth * sizeof signature->frames[0]);
    if (!entry || !signature)
        comms_out_of_memory();
    signature->next = entry->pointer;
    signature->follower = NULL;
    signature->key = key;
    signature->site = site;
    signature->depth = trace.depth;
    for (size_t i = 0; i < trace.depth; i++) {
        signature->frames[i].saved_at = trace.saved_at[i];
        signature->frames[i].return_address = *trace.saved_at[i];
    }
    entry->pointer = signature;
    sites.signature_count++;
    return site;
}

static __attribute__((noinline)) struct site *search(const struct call *call, uint64_t variant,
                                                     uint64_t key)
{
    struct table_entry *entry = table_find(&sites.signatures, key);
    for (struct signature *known = entry ? entry->pointer : NULL; known; known = known->next) {
        if (!matches(known))
            continue;
        if (sites.latest)
            sites.latest->follower = known;
        sites.latest = known;
        return known->site;
    }
    return learn(call, variant, key);
}

struct site *sites_identify(const struct call *call, uint64_t variant)
{
    uint64_t key = call->return_address + call->stack_pointer * 0xd6e8feb86659fd93U + variant;
    struct signature *expected = sites.latest ? sites.latest->follower : NULL;
    if (!expected || expected->key != key || !matches(expected))
        return search(call, variant, key);
    sites.latest = expected;
    return expected->site;
}

static struct site *site_in(size_t slot)
{
    return sites.by_hash.entries[slot].used ? sites.by_hash.entries[slot].pointer : NULL;
}

void sites_mark(void)
{
    for (size_t slot = 0; slot < sites.by_hash.capacity; slot++) {
        struct site *site = site_in(slot);
        if (!site)
            continue;
        site->passes_at_mark = site->passes;
        site->first_sum = site->last_sum = 0;
    }
}

double sites_residual_ratio(void)
{
    double least = 1;
    for (size_t slot = 0; slot < sites.by_hash.capacity; slot++) {
        const struct site *site = site_in(slot);
        if (site && !site->is_no_norm && site->last_sum < least * site->first_sum)
            least = site->last_sum / site->first_sum;
    }
    return least < 1 ? sqrt(least) : 0;
}

void sites_save(struct bytes *record)
{
    bytes_put_varint(record, sites.by_hash.count);
    for (size_t slot = 0; slot < sites.by_hash.capacity; slot++) {
        const struct site *site = site_in(slot);
        if (!site)
            continue;
        bytes_put_u64(record, site->hash);
        bytes_put_varint(record, site->passes);
    }
}

void sites_restore(struct reader *record)
{
    for (size_t count = reader_count(record); count > 0; count--) {
        struct site *site = sites_with_hash(reader_u64(record));
        site->passes = reader_varint(record);
    }
}
