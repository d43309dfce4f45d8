/* The program's state that lies outside its memory: its files, the random generators of libc and
 * Fortran, its threads. Under `exact` and `continue` the core calls these on the main thread, with
 * every rank of the team halted at a clean cut and libtlc's own MPI calls allowed. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"
#include "mpiwrap/obstacle.h"
#include "mpiwrap/real.h"

/* What stands in the way of a checkpoint on this rank, if anything. Asked at every meeting, so it
 * is cheap. What outside_take_baseline would cure is OBSTACLE_NEW_FILE. */
enum obstacle outside_obstacle(void);

/* Of the input files that the program has read so far: part of a problem's fingerprint. */
uint64_t outside_hash_inputs(void);

/* MPI is about to open or delete a file for the program. Any thread. */
void outside_note_file(const char *path, bool changes);

/* Names the file in which this rank notes what the program writes between checkpoints: after each
 * store_submit, and before outside_restore. */
void outside_keep_journal(const char *path);

/* Runs before the memory's baseline is taken, and again if the baseline moves. */
void outside_take_baseline(void);

/* Collective. Runs before the memory's difference is taken. The record is compressed later. */
bool outside_save(MPI_Comm team, struct bytes *record, struct error *error);

/* Collective. Runs after outside_take_baseline and before the memory is put back. A launch
 * that will resume again, at a later baseline, skips what followed that one, so the files written
 * then must stay: `until` is that baseline's count of MPI calls, or UINT64_MAX. */
bool outside_restore(MPI_Comm team, struct reader *record, uint64_t until, struct error *error);

/* Collective. That further resume did not come about; `until` is for the next, as above. */
void outside_carry_on(MPI_Comm team, uint64_t until);
