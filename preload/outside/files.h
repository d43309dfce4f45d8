/* The files that the program has opened, and its handles on them. Any thread may call the
 * files_note_* functions, which keep errno; the tables are read between files_lock and
 * files_unlock. */
#pragma once

#include "base/bytes.h"
#include "preload/outside/fortran.h"

#include <stdio.h>
#include <sys/stat.h>

/* Changes when the file does. All zero for a file that is not there. */
struct stamp {
    uint64_t inode, size, modified_ns;
};

struct file {
    /* As the program spelt it, but from the folder in which it started, so that a copy of a run's
     * folder never touches the original. NULL for a temporary file. */
    const char *name;
    uint64_t last_use;     /* rises with every open */
    uint64_t journal_mark; /* for journal_note */
    struct stamp at_open, at_baseline;
    bool reopened;
    bool read;
    bool written;   /* or opened in a way that serves nothing else */
    bool replaced;  /* its first open discarded what it held */
    bool early;     /* opened before the baseline, so a relaunch opens it too */
    bool rewritten; /* written since the baseline */
    bool warned;
};

enum handle_kind {
    HANDLE_DESCRIPTOR,
    HANDLE_STREAM,     /* stdio, and the C++ streams, which open through it */
    HANDLE_UNIT,       /* gfortran */
    HANDLE_COMPRESSED, /* zlib */
    HANDLE_PIPE,       /* popen */
};

struct handle {
    enum handle_kind kind;
    int descriptor;
    int flags; /* of open */
    FILE *stream;
    struct unit unit;
    struct file *file; /* NULL unless a regular file */
    size_t number;     /* from 1 among those open at the baseline; 0 if opened later */
    bool has_written;  /* a unit */
};

struct files {
    struct bytes all;        /* of struct file *, in the order of their first open */
    struct bytes handles;    /* of struct handle, in the order of opening */
    uint64_t standard_reads; /* by Fortran, of standard input */
    bool lost_track;
};

struct files *files_lock(void);
void files_unlock(void);

/* False in a process that is no rank, and on a thread that is inside this module. */
bool files_are_tracked(void);

/* An open that is under way. */
struct opening {
    char *name;
    bool existed;
};

/* `path` is relative to the descriptor `folder`, as for openat, or NULL. */
struct opening files_note_opening(int folder, const char *path);
/* Must follow, with a negative descriptor if the open failed. */
void files_note_opened(struct opening opening, struct handle handle);
void files_note_renamed(struct opening target, bool succeeded);

enum file_use { USE_READ, USE_WRITE, USE_DISCARD };

/* Before a use that leaves no handle to follow: MPI-IO, removing, emptying, making a folder. */
void files_note_use(int folder, const char *path, enum file_use use);

void files_note_closing(int descriptor);
void files_note_duplicate(int descriptor, int copy);
void files_note_stream(int descriptor, FILE *stream);
void files_note_transfer(int unit, bool writing);

/* These need the lock. */
struct file *files_named(const char *name);
const struct handle *files_handle_on(const struct file *file);
/* Finds out which open files have been written through a handle that could also just read. */
void files_notice_writes(void);
void files_take_baseline(void);

struct path {
    char text[4096];
};

/* A path that leads to the name from any working folder. */
struct path files_path(const char *name);
/* The same, through a handle if there is one: an open file may be renamed or removed. */
struct path files_path_of(const struct file *file);
/* The working folder as a name. */
struct path files_working_folder(void);

struct stamp stamp_of(const char *path);

static inline bool stamps_differ(struct stamp a, struct stamp b)
{
    return a.inode != b.inode || a.size != b.size || a.modified_ns != b.modified_ns;
}
