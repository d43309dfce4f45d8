#include "preload/resume/thresholds.h"

#include "base/hash.h"
#include "base/table.h"
#include "mpiwrap/call.h"
#include "preload/memory/blocks.h"
#include "preload/memory/words.h"
#include "preload/program/callstack.h"
#include "preload/program/dynamic.h"
#include "preload/program/entry.h"

#include <math.h>
#include <string.h>

enum { MAX_CONSTANTS = 2048, LARGEST_STRUCTURE = 4096, MAX_HOPS = 3, SCALAR_REACH = 16384 };

struct constant {
    word *at;
    uint64_t key, value;
    uintptr_t block; /* that holds it, or 0 */
    uint64_t serial;
};

struct search {
    struct constants *constants;
    struct table visited;
};

static double as_double(uint64_t bits)
{
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static double as_float(uint64_t bits, unsigned half)
{
    uint32_t own = (uint32_t)(bits >> 32 * half);
    float value;
    memcpy(&value, &own, sizeof value);
    return value;
}

static bool may_be_number(uint64_t bits)
{
    return !word_is_address(bits) &&
           (isnormal(as_double(bits)) || isnormal((float)as_float(bits, 0)));
}

/* `path` is how the words were reached, which is the same in every launch. */
static void visit(struct search *search, word *words, size_t count, uint64_t path,
                  const struct block *holder, unsigned hops)
{
    struct bytes *list = &search->constants->list;
    for (size_t i = 0; i < count && BYTES_COUNT(*list, struct constant) < MAX_CONSTANTS; i++) {
        struct constant constant = {&words[i], hash_mix(path, i), words[i],
                                    holder ? holder->address : 0, holder ? holder->serial : 0};
        if (may_be_number(words[i]))
            bytes_put(list, &constant, sizeof constant);
    }
    for (size_t i = 0; hops < MAX_HOPS && i < count; i++) {
        struct block block;
        if (!word_is_address(words[i]) || !blocks_find(words[i], &block) ||
            block.size > LARGEST_STRUCTURE || table_find(&search->visited, block.address) ||
            !table_insert(&search->visited, block.address))
            continue;
        visit(search, (word *)block.address, block.size / sizeof(word),
              hash_mix(block.site, block.size), &block, hops + 1);
    }
}

/* Scalars lie before and after the large arrays. */
static void visit_data(void *search, uintptr_t begin, uintptr_t end)
{
    uintptr_t middle = end - begin > SCALAR_REACH ? begin + SCALAR_REACH : end;
    uintptr_t last = end - middle > SCALAR_REACH ? end - SCALAR_REACH : middle;
    visit(search, (word *)begin, (middle - begin) / sizeof(word), modules_hash_address(begin), NULL,
          1);
    visit(search, (word *)last, (end - last) / sizeof(word), modules_hash_address(last - 1) + 1,
          NULL, 1);
}

static void read_registers(struct constants *constants)
{
    struct callstack stack;
    constants->caller = callstack_walk(constants->stack_pointer, &stack)
                            ? stack.innermost
                            : (struct processor_state){0};
}

void constants_gather(struct constants *constants, uintptr_t stack_pointer)
{
    struct search search = {.constants = constants};
    constants->list.size = 0;
    visit(&search, (word *)stack_pointer, (entry_stack_top - stack_pointer) / sizeof(word), 0, NULL,
          0);
    constants->stack_pointer = stack_pointer;
    read_registers(constants);
    visit(&search, constants->caller.registers, PROCESSOR_REGISTERS, 1, NULL, 0);
    const struct module_list *modules = modules_refresh();
    for (size_t i = 0; i < modules->count; i++)
        if (!modules->modules[i].name[0])
            dynamic_visit_data(&modules->modules[i], visit_data, &search);
    table_free(&search.visited);
}

static bool is_unchanged(const struct constant *constant)
{
    struct block block;
    return (!constant->block ||
            (blocks_find(constant->block, &block) && block.serial == constant->serial)) &&
           *constant->at == constant->value;
}

void constants_put_unchanged(struct bytes *record, struct constants *constants)
{
    read_registers(constants);
    for (size_t i = 0; i < BYTES_COUNT(constants->list, struct constant); i++) {
        const struct constant *constant = &BYTES_ITEMS(constants->list, struct constant)[i];
        if (!is_unchanged(constant))
            continue;
        bytes_put_u32(record, (uint32_t)constant->key);
        bytes_put_u64(record, constant->value);
    }
}

/* Whether the two values are as a pair of results are, or their roots or reciprocals. */
static bool follows_a_result(double old, double now, bool single, const struct witness *cold,
                             const struct witness *warm)
{
    double ratio = old / now;
    if (!isnormal(old) || !isnormal(now) || !(ratio > 0) || fabs(ratio - 1) < 1e-4)
        return false;
    for (size_t i = 0; i < cold->count; i++) {
        for (size_t k = 0; k < warm->count; k++) {
            const struct result *a = &cold->results[i], *b = &warm->results[k];
            if ((uint32_t)a->site != (uint32_t)b->site ||
                (i != k && cold->count - i != warm->count - k))
                continue;
            double of_results = a->first / b->first, rounding = single || a->single ? 1e-5 : 1e-11;
            double powers[] = {ratio, ratio * ratio, 1 / ratio, 1 / (ratio * ratio)};
            for (size_t p = 0; p < COUNT_OF(powers); p++)
                if (fabs(powers[p] / of_results - 1) < rounding)
                    return true;
        }
    }
    return false;
}

static bool restore_word(word *at, uint64_t old, const struct witness *cold,
                         const struct witness *now)
{
    uint64_t before = *at;
    if (follows_a_result(as_double(old), as_double(before), false, cold, now)) {
        *at = old;
        return true;
    }
    for (unsigned half = 0; half < 2; half++) {
        uint64_t mask = UINT64_C(0xffffffff) << 32 * half;
        if (follows_a_result(as_float(old, half), as_float(before, half), true, cold, now))
            *at = (*at & ~mask) | (old & mask);
    }
    return *at != before;
}

static const struct constants *with_new_registers;

static void return_with_new_registers(void)
{
    processor_jump(&with_new_registers->caller, with_new_registers->stack_pointer, NULL, 0);
}

size_t constants_restore(struct constants *constants, struct reader record,
                         const struct witness *cold, const struct witness *now)
{
    struct processor_state before = constants->caller;
    size_t changed = 0;
    while (record.left) {
        uint32_t key = reader_u32(&record);
        uint64_t old = reader_u64(&record);
        for (size_t i = 0; i < BYTES_COUNT(constants->list, struct constant); i++) {
            const struct constant *constant = &BYTES_ITEMS(constants->list, struct constant)[i];
            if ((uint32_t)constant->key == key && *constant->at != old)
                changed += restore_word(constant->at, old, cold, now);
        }
    }
    if (memcmp(&before, &constants->caller, sizeof before) != 0) {
        with_new_registers = constants;
        call_divert(return_with_new_registers);
    }
    return changed;
}
