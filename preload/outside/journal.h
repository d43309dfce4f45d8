/* What a run did to files after a checkpoint, which that checkpoint cannot know: each rank notes
 * the size at which it found a file before it first added to it, or that it made the file. A
 * resume undoes that, so no line is doubled. All of these need the lock of files.h. */
#pragma once

#include "mpiwrap/real.h"
#include "preload/outside/files.h"

#define JOURNAL_ABSENT UINT64_MAX

/* The journal lies in this folder. Until one is named, none is kept. */
void journal_use_folder(const char *folder);
/* Whether there is a checkpoint to go back to. */
bool journal_is_kept(void);
void journal_note(struct file *file, uint64_t size);

void journal_save(MPI_Comm team, struct bytes *record);
/* Collective. */
void journal_restore(MPI_Comm team, struct reader *record);
