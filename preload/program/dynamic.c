#include "preload/program/dynamic.h"

#include "base/bytes.h"
#include "base/hash.h"
#include "preload/program/processor.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

struct gap {
    uintptr_t begin, end;
};

static const void *segment_data(const struct module *module, const ElfW(Phdr) * header)
{
    return (const void *)(module->base + header->p_vaddr);
}

static const ElfW(Phdr) * find_header(const struct module *module, uint32_t type)
{
    for (size_t i = 0; i < module->header_count; i++)
        if (module->headers[i].p_type == type)
            return &module->headers[i];
    return NULL;
}

static const ElfW(Dyn) * dynamic_section(const struct module *module)
{
    static const ElfW(Dyn) empty = {.d_tag = DT_NULL};
    const ElfW(Phdr) *header = find_header(module, PT_DYNAMIC);
    return header ? segment_data(module, header) : &empty;
}

static uintptr_t dynamic_value(const struct module *module, long tag)
{
    for (const ElfW(Dyn) *entry = dynamic_section(module); entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry->d_un.d_val;
    return 0;
}

/* The loader relocates these entries, unless the section is read-only. */
static uintptr_t dynamic_address(const struct module *module, long tag)
{
    uintptr_t value = dynamic_value(module, tag);
    return value && value < module->base ? module->base + value : value;
}

static bool hash_build_note(const struct module *module, const ElfW(Phdr) * header, uint64_t *hash)
{
    size_t padding = header->p_align == 8 ? 7 : 3;
    const char *notes = segment_data(module, header);
    for (size_t at = 0; at + sizeof(ElfW(Nhdr)) <= header->p_memsz;) {
        const ElfW(Nhdr) *note = (const void *)(notes + at);
        size_t description = (at + sizeof *note + note->n_namesz + padding) & ~padding;
        if (note->n_type == NT_GNU_BUILD_ID && note->n_namesz == sizeof ELF_NOTE_GNU) {
            *hash = hash_bytes(notes + description, note->n_descsz, 0);
            return true;
        }
        at = (description + note->n_descsz + padding) & ~padding;
    }
    return false;
}

uint64_t dynamic_hash_build(const struct module *module)
{
    uint64_t hash = 0;
    for (size_t i = 0; i < module->header_count; i++)
        if (module->headers[i].p_type == PT_NOTE &&
            hash_build_note(module, &module->headers[i], &hash))
            return hash;
    for (size_t i = 0; i < module->header_count; i++) {
        const ElfW(Phdr) *header = &module->headers[i];
        if (header->p_type == PT_LOAD && (header->p_flags & (PF_R | PF_W)) == PF_R)
            hash = hash_bytes(segment_data(module, header), header->p_filesz, hash);
    }
    return hash;
}

bool dynamic_needs(const struct module *module, const char *prefix)
{
    const char *names = (const char *)dynamic_address(module, DT_STRTAB);
    size_t length = strlen(prefix);
    for (const ElfW(Dyn) *entry = dynamic_section(module); names && entry->d_tag != DT_NULL;
         entry++)
        if (entry->d_tag == DT_NEEDED && strncmp(names + entry->d_un.d_val, prefix, length) == 0)
            return true;
    return false;
}

static bool relocates(const struct module *module, long table, long size, const char *name)
{
    const ElfW(Rela) *relocations = (const void *)dynamic_address(module, table);
    const ElfW(Sym) *symbols = (const void *)dynamic_address(module, DT_SYMTAB);
    const char *names = (const char *)dynamic_address(module, DT_STRTAB);
    size_t count = dynamic_value(module, size) / sizeof *relocations;
    for (size_t i = 0; relocations && symbols && names && i < count; i++)
        if (strcmp(names + symbols[ELF64_R_SYM(relocations[i].r_info)].st_name, name) == 0)
            return true;
    return false;
}

bool dynamic_imports(const struct module *module, const char *name)
{
    return relocates(module, DT_JMPREL, DT_PLTRELSZ, name) ||
           relocates(module, DT_RELA, DT_RELASZ, name);
}

/* Rounds inwards, so that a neighbour which shares a word stays in. */
static void add_gap(struct bytes *gaps, uintptr_t begin, size_t size)
{
    struct gap gap = {(begin + 7) & ~(uintptr_t)7, (begin + size) & ~(uintptr_t)7};
    if (gap.begin < gap.end)
        bytes_put(gaps, &gap, sizeof gap);
}

static void add_runtime_copies(const struct module *module, struct bytes *gaps)
{
    const ElfW(Rela) *relocations = (const void *)dynamic_address(module, DT_RELA);
    const ElfW(Sym) *symbols = (const void *)dynamic_address(module, DT_SYMTAB);
    const char *names = (const char *)dynamic_address(module, DT_STRTAB);
    size_t count = dynamic_value(module, DT_RELASZ) / sizeof *relocations;
    for (size_t i = 0; relocations && symbols && names && i < count; i++) {
        if (ELF64_R_TYPE(relocations[i].r_info) != PROCESSOR_COPY_RELOCATION)
            continue;
        const ElfW(Sym) *symbol = &symbols[ELF64_R_SYM(relocations[i].r_info)];
        void *original = dlsym(RTLD_NEXT, names + symbol->st_name);
        if (!modules_is_program((uintptr_t)original))
            add_gap(gaps, module->base + relocations[i].r_offset, symbol->st_size);
    }
}

static int compare_gaps(const void *left, const void *right)
{
    const struct gap *a = left, *b = right;
    return (a->begin > b->begin) - (a->begin < b->begin);
}

static struct bytes find_gaps(const struct module *module)
{
    struct bytes gaps = {0};
    const ElfW(Phdr) *fixed = find_header(module, PT_GNU_RELRO);
    if (fixed)
        add_gap(&gaps, module->base + fixed->p_vaddr, fixed->p_memsz);
    uintptr_t jump_table = dynamic_address(module, DT_PLTGOT);
    size_t jumps = dynamic_value(module, DT_PLTRELSZ) / sizeof(ElfW(Rela));
    if (jump_table)
        add_gap(&gaps, jump_table, (3 + jumps) * sizeof(void *));
    if (!module->name[0])
        add_runtime_copies(module, &gaps);
    if (gaps.size)
        qsort(gaps.data, BYTES_COUNT(gaps, struct gap), sizeof(struct gap), compare_gaps);
    return gaps;
}

void dynamic_visit_data(const struct module *module,
                        void (*visit)(void *context, uintptr_t begin, uintptr_t end), void *context)
{
    struct bytes gaps = find_gaps(module);
    for (size_t i = 0; i < module->header_count; i++) {
        const ElfW(Phdr) *header = &module->headers[i];
        if (header->p_type != PT_LOAD || !(header->p_flags & PF_W))
            continue;
        uintptr_t begin = (module->base + header->p_vaddr) & ~(uintptr_t)7;
        uintptr_t end = (module->base + header->p_vaddr + header->p_memsz + 7) & ~(uintptr_t)7;
        for (size_t g = 0; g < BYTES_COUNT(gaps, struct gap); g++) {
            struct gap gap = BYTES_ITEMS(gaps, struct gap)[g];
            if (gap.end <= begin || gap.begin >= end)
                continue;
            if (gap.begin > begin)
                visit(context, begin, gap.begin);
            begin = gap.end;
        }
        if (begin < end)
            visit(context, begin, end);
    }
    bytes_free(&gaps);
}
