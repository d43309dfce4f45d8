/* A problem's folder, and the only way to the files in it. The folder and its files must be the
 * user's own and no links; what is made here is private; only names of names.h are listed.
 * Errors name the file. Any thread. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"
#include "store/names.h"
#include "store/pace.h"
#include "store/part.h"

enum { PATH_SIZE = 4096 + 256 };

struct folder {
    bool is_open;
    int descriptor;
    char path[PATH_SIZE];
};

/* Makes `directory` and those above it. Sets errno on failure. */
bool directory_make(const char *directory, struct error *error);
/* Appends a struct problem_name for each problem in `directory`, sorted by name. */
bool directory_list(const char *directory, struct bytes *names, struct error *error);

/* A folder that failed to open, or is zeroed, acts as an empty one that cannot be written. */
bool folder_open(struct folder *folder, const char *directory, struct problem_name name,
                 struct error *error);
bool folder_make(struct folder *folder, const char *directory, struct problem_name name,
                 struct error *error);
void folder_close(struct folder *folder);
/* Closes it, and removes it if it is empty. */
void folder_discard(struct folder *folder);

/* Appends a struct file_name for each file. */
bool folder_list(const struct folder *folder, struct bytes *names, struct error *error);

/* A descriptor, or -1 with errno set. `flags` are those of open(); `size` may be NULL. */
int folder_open_file(const struct folder *folder, const struct file_name *name, int flags,
                     uint64_t *size, struct error *error);
/* False if it is not there, or is not a plain file of the user's. `size` may be NULL. */
bool folder_has(const struct folder *folder, const struct file_name *name, uint64_t *size);
/* False if it is still there. */
bool folder_remove(const struct folder *folder, const struct file_name *name);

/* Writes `data`, then the sections of `rest` unless it is NULL, under the temporary name; syncs and
 * publishes. Leaves no temporary file behind. */
bool folder_write(const struct folder *folder, const struct file_name *name,
                  const struct bytes *data, const struct part *rest, struct pace *pace,
                  struct error *error);
/* Renames the temporary file to `name`, and syncs the folder. */
bool folder_publish(const struct folder *folder, const struct file_name *name, struct error *error);

/* Fills `error` from errno, which it keeps, and is false. `action` is a verb. */
bool folder_failure(const struct folder *folder, const struct file_name *name, const char *action,
                    struct error *error);

/* Whole transfers, which set errno on failure: ENODATA at the end of the file, ECANCELED if
 * abandoned. */
bool file_read(int file, void *data, size_t size, uint64_t offset, struct pace *pace);
bool file_write(int file, const void *data, size_t size, uint64_t offset, struct pace *pace);
/* A write past `ulimit -f` would raise SIGXFSZ in the program. Sets errno if false. */
bool file_may_reach(uint64_t size);
