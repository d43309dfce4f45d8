#include "preload/program/symbols/image.h"

#include "base/export.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#define EXECUTABLE "/proc/self/exe"

const char *file_name(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

bool path_ends_with(const char *path, const char *ending)
{
    while (strncmp(ending, "./", 2) == 0)
        ending += 2;
    size_t length = strlen(path), wanted = strlen(ending);
    return length >= wanted && strcmp(path + length - wanted, ending) == 0 &&
           (length == wanted || path[length - wanted - 1] == '/');
}

static bool has_checksum(int file, GElf_Word expected)
{
    uint8_t block[16384];
    uLong sum = 0;
    ssize_t count;
    for (off_t at = 0; (count = pread(file, block, sizeof block, at)) > 0; at += count)
        sum = crc32(sum, block, (uInt)count);
    return count == 0 && sum == expected;
}

/* By build id, or beside the file. libdw's standard search would also ask debuginfod servers. */
static int find_debuginfo(Dwfl_Module *module, void **data, const char *name, Dwarf_Addr base,
                          const char *path, const char *link, GElf_Word checksum, char **found)
{
    int file = dwfl_build_id_find_debuginfo(module, data, name, base, path, link, checksum, found);
    static const char *const folders[] = {"", ".debug/"};
    for (size_t i = 0; file < 0 && path && link && i < COUNT_OF(folders); i++) {
        char beside[PATH_MAX];
        snprintf(beside, sizeof beside, "%.*s%s%s", (int)(file_name(path) - path), path, folders[i],
                 link);
        file = open(beside, O_RDONLY | O_CLOEXEC);
        if (file >= 0 && !has_checksum(file, checksum)) {
            close(file);
            file = -1;
        }
    }
    return file;
}

/* A library that was rebuilt since it was loaded would give wrong addresses. */
static bool is_what_was_loaded(const struct image *image)
{
    GElf_Addr bias, id_address;
    Elf *elf = dwfl_module_getelf(image->module, &bias);
    for (size_t i = 0; i < image->segment_count; i++) {
        GElf_Phdr segment;
        if (!elf || !gelf_getphdr(elf, (int)i, &segment) ||
            segment.p_vaddr != image->segments[i].p_vaddr ||
            segment.p_memsz != image->segments[i].p_memsz)
            return false;
    }
    const unsigned char *id;
    int size = dwfl_module_build_id(image->module, &id, &id_address);
    return size <= 0 || !image_holds(image, id_address, PF_R) ||
           memcmp(id, (const void *)id_address, (size_t)size) == 0;
}

static void open_image(struct image *image, const char *path)
{
    static const Dwfl_Callbacks callbacks = {.find_debuginfo = find_debuginfo};
    int file = open(image->is_executable ? EXECUTABLE : path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return;
    image->dwfl = dwfl_begin(&callbacks);
    image->module = dwfl_report_elf(image->dwfl, image->name, path, file, image->base, true);
    if (!image->module) {
        close(file);
        return;
    }
    dwfl_report_end(image->dwfl, NULL, NULL);
    if (!is_what_was_loaded(image))
        image->module = NULL;
}

/* These have thousands of short names, such as `buffer`, that a slip would otherwise match. */
static bool is_runtime(const struct image *image)
{
    static const char *const prefixes[] = {"libc.so",     "libm.so",      "ld-",     "libpthread.",
                                           "libgcc_s.",   "libstdc++.so", "libgomp", "libgfortran.",
                                           "libquadmath", "libdw",        "libelf",  "libasan.",
                                           "libubsan.",   "libtsan."};
    for (size_t i = 0; i < COUNT_OF(prefixes); i++)
        if (strncmp(image->name, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return image_holds(image, (uintptr_t)is_runtime, PF_X);
}

struct refresh {
    struct bytes *known, current;
};

static bool take_known(struct bytes *known, struct image *image)
{
    for (size_t i = 0; i < BYTES_COUNT(*known, struct image); i++) {
        struct image *old = &BYTES_ITEMS(*known, struct image)[i];
        if (old->segments == image->segments && strcmp(old->name, image->name) == 0) {
            *image = *old;
            old->dwfl = NULL;
            return true;
        }
    }
    return false;
}

static int note_module(struct dl_phdr_info *module, size_t size, void *context)
{
    (void)size;
    struct refresh *refresh = context;
    bool first = refresh->current.size == 0;
    struct image *image = bytes_extend(&refresh->current, sizeof *image);
    if (!image)
        return 1;
    *image = (struct image){.is_executable = first,
                            .base = module->dlpi_addr,
                            .segments = module->dlpi_phdr,
                            .segment_count = module->dlpi_phnum};
    char executable[PATH_MAX] = "";
    const char *path = module->dlpi_name;
    if (first)
        path = readlink(EXECUTABLE, executable, sizeof executable - 1) > 0
                   ? executable
                   : program_invocation_name;
    snprintf(image->name, sizeof image->name, "%.255s", file_name(path));
    if (!take_known(refresh->known, image)) {
        image->searched = first || !is_runtime(image);
        open_image(image, path);
    }
    return 0;
}

void images_refresh(struct bytes *images)
{
    struct refresh refresh = {.known = images};
    dl_iterate_phdr(note_module, &refresh);
    images_free(images);
    *images = refresh.current;
}

void images_free(struct bytes *images)
{
    for (size_t i = 0; i < BYTES_COUNT(*images, struct image); i++)
        dwfl_end(BYTES_ITEMS(*images, struct image)[i].dwfl);
    bytes_free(images);
}

bool image_holds(const struct image *image, uintptr_t address, unsigned flags)
{
    for (size_t i = 0; i < image->segment_count; i++) {
        const ElfW(Phdr) *segment = &image->segments[i];
        if (segment->p_type == PT_LOAD && (segment->p_flags & flags) == flags &&
            address - image->base - segment->p_vaddr < segment->p_memsz)
            return true;
    }
    return false;
}

bool image_is_stripped(const struct image *image)
{
    /* The dynamic symbols, which stripping leaves, have no static one among them. */
    struct symbol symbol;
    for (struct symbol_cursor cursor = {0}; image_next_symbol(image, &cursor, &symbol);)
        if (*symbol.file || strcmp(symbol.name, "frame_dummy") == 0)
            return false;
    return true;
}

bool image_next_symbol(const struct image *image, struct symbol_cursor *cursor,
                       struct symbol *symbol)
{
    int count = image->module ? dwfl_module_getsymtab(image->module) : 0;
    while (++cursor->index < count) {
        GElf_Sym entry;
        GElf_Addr address;
        const char *name = dwfl_module_getsym_info(image->module, cursor->index, &entry, &address,
                                                   NULL, NULL, NULL);
        if (name && GELF_ST_TYPE(entry.st_info) == STT_FILE)
            cursor->file = name;
        if (!name || !*name || entry.st_shndx == SHN_UNDEF || entry.st_shndx == SHN_ABS)
            continue;
        bool is_static = GELF_ST_BIND(entry.st_info) == STB_LOCAL && cursor->file;
        *symbol = (struct symbol){name,
                                  is_static ? cursor->file : "",
                                  GELF_ST_TYPE(entry.st_info),
                                  {address, address + entry.st_size}};
        return true;
    }
    return false;
}

bool image_next_unit(const struct image *image, struct unit *unit)
{
    unit->die = image->module ? dwfl_module_nextcu(image->module, unit->die, &unit->bias) : NULL;
    return unit->die;
}

/* The linker moves what it discards to address 0 or 1, or to the top. */
static bool was_kept(Dwarf_Addr begin, Dwarf_Addr end)
{
    return begin > 1 && begin < end;
}

void die_add_ranges(Dwarf_Die *die, Dwarf_Addr bias, struct bytes *ranges)
{
    Dwarf_Addr base, begin, end;
    for (ptrdiff_t at = 0; (at = dwarf_ranges(die, at, &base, &begin, &end)) > 0;) {
        struct address_range range = {begin + bias, end + bias};
        if (was_kept(begin, end))
            bytes_put(ranges, &range, sizeof range);
    }
}

bool ranges_hold(const struct bytes *ranges, uintptr_t address)
{
    const struct address_range *range = BYTES_ITEMS(*ranges, struct address_range);
    for (size_t i = 0; i < BYTES_COUNT(*ranges, struct address_range); i++)
        if (range[i].begin <= address && address < range[i].end)
            return true;
    return false;
}

static void visit_children(Dwarf_Die *parent, void (*visit)(void *context, Dwarf_Die *function),
                           void *context)
{
    Dwarf_Die die;
    for (int status = dwarf_child(parent, &die); status == 0;
         status = dwarf_siblingof(&die, &die)) {
        int tag = dwarf_tag(&die);
        Dwarf_Addr base, begin, end;
        bool is_function = tag == DW_TAG_subprogram || tag == DW_TAG_inlined_subroutine;
        if (is_function && dwarf_ranges(&die, 0, &base, &begin, &end) > 0) {
            if (tag == DW_TAG_subprogram && !was_kept(begin, end))
                continue;
            visit(context, &die);
        }
        visit_children(&die, visit, context);
    }
}

void unit_visit_functions(struct unit unit, void (*visit)(void *context, Dwarf_Die *function),
                          void *context)
{
    visit_children(unit.die, visit, context);
}
