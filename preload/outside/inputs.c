#include "base/export.h"
#include "base/hash.h"
#include "base/table.h"
#include "preload/outside/contents.h"
#include "preload/outside/files.h"
#include "preload/outside/outside.h"

#include <string.h>

/* Bytes read for one file and for all; past them a file is sampled. */
enum { FILE_BUDGET = 32 << 20, TOTAL_BUDGET = 128 << 20 };

/* These describe the machine, and a relaunch may run on another. */
static bool is_system_file(const char *name)
{
    static const char *const folders[] = {"/proc/", "/sys/", "/dev/", "/etc/",
                                          "/usr/",  "/lib/", "/run/"};
    for (size_t i = 0; i < COUNT_OF(folders); i++)
        if (strncmp(name, folders[i], strlen(folders[i])) == 0)
            return true;
    return false;
}

uint64_t outside_hash_inputs(void)
{
    const struct files *files = files_lock();
    struct file *const *list = BYTES_ITEMS(files->all, struct file *);
    size_t count = BYTES_COUNT(files->all, struct file *);
    struct table outputs = {0}; /* by inode, since one file may have two names */
    uint64_t hash = 0, left = TOTAL_BUDGET;
    files_notice_writes();
    for (size_t i = 0; i < count; i++)
        if (list[i]->written)
            table_insert(&outputs, stamp_of(files_path_of(list[i]).text).inode);
    for (size_t i = 0; i < count; i++) {
        if (!list[i]->read || list[i]->written || !list[i]->name || is_system_file(list[i]->name))
            continue;
        struct path path = files_path_of(list[i]);
        struct stamp stamp = stamp_of(path.text);
        uint64_t contents, budget = left < FILE_BUDGET ? left : FILE_BUDGET;
        if (table_find(&outputs, stamp.inode) ||
            !contents_hash(path.text, stamp.size, budget, &contents))
            continue;
        hash = hash_mix(hash, contents);
        left -= stamp.size < budget ? stamp.size : budget;
    }
    table_free(&outputs);
    files_unlock();
    return hash;
}
