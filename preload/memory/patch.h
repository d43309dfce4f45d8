/* Applies a difference in a relaunch that stands at its own baseline. Every offset and length in
 * the record is checked. Main thread only. */
#pragma once

#include "preload/memory/difference.h"

struct patch;

/* Allocates the new blocks, and changes none of the program's memory. The record must outlive the
 * patch. NULL if the record is damaged or this launch lacks something that it changes. */
struct patch *patch_prepare(const struct baseline *baseline, struct reader record,
                            struct error *error);

/* Where the Nth mark of the request lies in this launch; 0 if `size` bytes do not fit there. */
uintptr_t patch_mark(const struct patch *patch, size_t index, size_t size);

/* Where to write what belongs at such an address: the stack is put in place only by patch_jump. */
void *patch_writable(const struct patch *patch, uintptr_t address);

/* Changes all but the stack. After a failure the program must not go on. */
bool patch_apply(struct patch *patch, const struct handle *handles, size_t handle_count,
                 struct error *error);

/* Puts the stack and registers in place: the checkpoint's MPI call returns 0. Free the patch later.
 */
_Noreturn void patch_jump(const struct patch *patch);

/* Also frees the new blocks, unless it was applied. */
void patch_free(struct patch *patch);
