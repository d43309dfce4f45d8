/* The program's large blocks and the executable's static arrays, followed through the loop. Main
 * thread only.
 *
 * An array has a key that is the same in every launch; a block that its call stack allocates in
 * place of another takes over the key. Its last contents go to the file of that name, if the loop
 * changed it or if the file exists: a resumed run may find it at rest already. */
#pragma once

#include "preload/program/symbols.h"

/* `folder` must outlive the survey. */
void arrays_start(const char *folder);

/* `may_have_moved`: a resume may have put other blocks in place. */
void arrays_sample(uint64_t pass, bool may_have_moved);

void arrays_release(uintptr_t address);

/* Each line has "key", "bytes", "last_pass" and the trend. With `symbols`, it also has "at" for a
 * registration, if there is any way to say it, and "where" for people. */
void arrays_report(struct symbols *symbols);
