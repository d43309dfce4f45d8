/* The program's large blocks and the executable's static arrays, followed through the loop. Main
 * thread only.
 *
 * An array has a key that is the same in every launch; a block that its call stack allocates in
 * place of another takes over the key. Its last contents go to the file of that name, if the loop
 * changed it or if the file exists: a resumed run may find it at rest already. So does the sample
 * of the last pass, to KEY.sample. KEY.early and KEY.early.sample are the same after its first
 * change. */
#pragma once

#include "preload/program/symbols.h"

/* `folder` must outlive the survey. */
void arrays_start(const char *folder);

/* How many large blocks the program has allocated. */
uint32_t arrays_births(void);

/* `may_have_moved`: a resume may have put other blocks in place. */
void arrays_search(bool may_have_moved);

/* At each pass, after a search. */
void arrays_sample(void);

void arrays_release(uintptr_t address);

/* Each line has "key", "bytes", "birth", "passes", "stored" and the trend. With `symbols`, it also
 * has "at" for a registration, if there is any way to say it, and "where" for people. */
void arrays_report(struct symbols *symbols);
