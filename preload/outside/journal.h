/* What a run did to files after a checkpoint, which that checkpoint cannot know: each rank notes
 * the size at which it found a file before it first added to it, or that it made the file. A
 * resume undoes that, so no line is doubled. All of these need the lock of files.h. */
#pragma once

#include "preload/outside/files.h"
#include "store/team.h"

#define JOURNAL_ABSENT UINT64_MAX

/* Until it has a path, entries wait in memory. */
void journal_use(const char *path);
/* Whether there is a checkpoint to go back to. */
bool journal_is_kept(void);
void journal_note(struct file *file, uint64_t size);

void journal_save(struct bytes *record);
/* Both are collective. They undo what was done before that many MPI calls; see outside.h. */
void journal_restore(const struct team *team, struct reader *record, uint64_t until);
void journal_undo(const struct team *team, uint64_t until);
