/* libFuzzer's entry into everything that reads a checkpoint file. The first byte chooses what the
 * rest passes for. Checksums are put right where asked, or the fuzzer would never get past them.
 *
 *   CC=clang CFLAGS=-fsanitize=fuzzer-no-link cmake -S . -B build-fuzz -DTLC_SANITIZE=ON
 *   cmake --build build-fuzz --target store_fuzzer unit_store_fuzz
 *   mkdir build-fuzz/corpus && build-fuzz/tests/unit/unit_store_fuzz build-fuzz/corpus
 *   build-fuzz/tests/store/store_fuzzer -max_total_time=60 build-fuzz/corpus
 */
#include "tests/fuzz/store_reader.h"

#include "base/hash.h"
#include "store/catalog.h"
#include "store/image.h"
#include "store/parity.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const struct stamp stamp = {7, {3, 0xabc}, FILE_PART, 0};
static char directory[] = P_tmpdir "/tlc-fuzz-XXXXXX";
static struct folder folder;

unsigned long fuzz_accepted[FUZZ_TARGET_COUNT];

static void remove_file(enum file_kind kind)
{
    struct file_name name = file_name_of(stamp.id, kind, 0);
    folder_remove(&folder, &name);
}

static void clean_up(void)
{
    folder_discard(&folder);
    rmdir(directory);
}

static struct file_name put_file(enum file_kind kind, const struct bytes *data)
{
    if (!folder.is_open &&
        (!mkdtemp(directory) || atexit(clean_up) != 0 ||
         !folder_make(&folder, directory, problem_name_of("fuzz", 1, stamp.problem), NULL)))
        abort();
    struct file_name name = file_name_of(stamp.id, kind, 0);
    int file = folder_open_file(&folder, &name, O_WRONLY | O_CREAT | O_EXCL, NULL, NULL);
    if (file < 0 || !file_write(file, data->data, data->size, 0, NULL))
        abort();
    close(file);
    return name;
}

/* Of its exact size, so that ASan sees a read past the end. */
static struct bytes copy_of(const uint8_t *data, size_t size)
{
    uint8_t *copy = malloc(size ? size : 1);
    if (!copy)
        abort();
    return (struct bytes){memcpy(copy, data, size), size, size, false};
}

static void put_u64_at(struct bytes *image, size_t offset, uint64_t value)
{
    for (int i = 0; i < 8; i++)
        image->data[offset + i] = (uint8_t)(value >> 8 * i);
}

static void reseal(struct bytes *image)
{
    size_t header;
    if (image->size >= FORMAT_PREFIX_SIZE)
        put_u64_at(image, FORMAT_PREFIX_SIZE - 8, image->size);
    if (format_header_size(image->data, image->size, &header, NULL))
        put_u64_at(image, header - 8, hash_bytes(image->data, header - 8, 0));
}

static bool as_part(struct bytes *input)
{
    reseal(input);
    struct part part;
    format_verify(input, &stamp, &(struct error){""});
    if (!format_decode(input, &part, NULL))
        return false;
    for (size_t i = 0; i < part.section_count; i++)
        hash_bytes(part.sections[i].data.data, part.sections[i].data.size, 0);
    hash_string(resume_mode_name(part.label.mode), 0);
    part_free(&part);
    return true;
}

static bool as_parity(struct bytes *input)
{
    reseal(input);
    struct parity parity;
    if (!parity_decode(input, 1, &parity))
        return false;
    hash_bytes(parity.symbols.data, lane_parity_count(&parity.lane) * lane_chunk_size(&parity.lane),
               0);
    bytes_free(&parity.symbols);
    return true;
}

static bool as_file(enum file_kind kind, const struct bytes *input)
{
    struct file_name name = put_file(kind, input);
    struct bytes image;
    struct error error;
    bool read = image_read(&folder, &name, &stamp, NULL, &image, &error);
    bytes_free(&image);
    remove_file(kind);
    return read;
}

static bool as_own_file(struct bytes *input)
{
    reseal(input);
    return as_file(FILE_PART, input);
}

static bool as_one_file(struct bytes *input)
{
    return as_file(FILE_ALL, input);
}

/* The input is the section of an otherwise sound manifest. */
static bool as_manifest(struct bytes *input)
{
    struct part part = {0};
    part_add(&part, SECTION_STATE, "manifest", 0, input);
    struct catalog catalog;
    format_encode(&(struct stamp){stamp.problem, stamp.id, FILE_MANIFEST, 0}, &part, input, NULL);
    put_file(FILE_MANIFEST, input);
    if (!catalog_read(&catalog, directory, NULL) ||
        catalog_verify(catalog.problems, catalog.problems->checkpoints, &(struct error){""}))
        abort();
    bool read = catalog.problems->checkpoints->state != CHECKPOINT_UNREADABLE;
    catalog_free(&catalog);
    remove_file(FILE_MANIFEST);
    return read;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bool (*const targets[FUZZ_TARGET_COUNT])(struct bytes *) = {
        [FUZZ_PART] = as_part,         [FUZZ_PARITY] = as_parity,     [FUZZ_OWN_FILE] = as_own_file,
        [FUZZ_ONE_FILE] = as_one_file, [FUZZ_MANIFEST] = as_manifest,
    };
    if (size == 0)
        return 0;
    struct bytes input = copy_of(data + 1, size - 1);
    fuzz_accepted[*data % FUZZ_TARGET_COUNT] += targets[*data % FUZZ_TARGET_COUNT](&input);
    bytes_free(&input);
    return 0;
}
