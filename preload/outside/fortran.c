#include "preload/outside/fortran.h"

#include "base/export.h"
#include "preload/memory/heap.h"
#include "preload/outside/behind.h"
#include "preload/outside/files.h"
#include "preload/program/modules.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    HAS_IOSTAT = 1 << 5,
    /* OPEN */
    HAS_ACCESS = 1 << 10,
    HAS_FORM = 1 << 11,
    /* READ and WRITE */
    IS_LIST = 1 << 7,
    HAS_FORMAT = 1 << 12,
    HAS_ADVANCE = 1 << 13,
    HAS_INTERNAL_UNIT = 1 << 14,
    HAS_NAMELIST = 1 << 15,
    HAS_POS = 1 << 17,
};

/* How the parameters of every I/O statement begin. */
struct statement {
    int32_t flags, unit;
    const char *source_file;
    int32_t source_line;
    size_t message_length;
    char *message;
    int32_t *status;
};

struct connection {
    struct statement statement;
    int64_t record_length;
    void *file_and_status[4];
    size_t access_length;
    const char *access, *form;
    size_t form_length;
};

struct transfer {
    struct statement statement;
    int64_t record;
    void *size, *length, *internal_descriptor;
    const char *format;
    size_t format_length, advance_length;
    const char *advance;
    void *internal_unit_namelist_and_id[5];
    int64_t position;
    char workspace[1024];
};

typedef void statement_function(struct statement *);

#define RUNTIME(type, name) NEXT_NAMED(type, "_gfortran_" name)

static THREAD_LOCAL struct {
    const struct statement *statement; /* NEWUNIT gets its number on the way */
    struct unit unit;
} in_hand;
static THREAD_LOCAL int transfers;

bool fortran_unit_in_hand(struct unit *unit)
{
    if (!in_hand.statement)
        return false;
    *unit = in_hand.unit;
    unit->number = in_hand.statement->unit;
    return true;
}

bool fortran_is_transferring(void)
{
    return transfers > 0;
}

static void run_in_hand(statement_function *run, struct statement *statement, struct unit unit)
{
    in_hand.statement = statement;
    in_hand.unit = unit;
    run(statement);
    in_hand.statement = NULL;
}

/* The first transfer on a unit that is not connected opens fort.N. */
static void begin_transfer(statement_function *run, struct statement *statement, bool writing)
{
    transfers++;
    run_in_hand(
        run, statement,
        (struct unit){.formatted = statement->flags & (IS_LIST | HAS_FORMAT | HAS_NAMELIST)});
    if (!(statement->flags & HAS_INTERNAL_UNIT))
        files_note_transfer(statement->unit, writing);
}

static bool is_word(const char *text, size_t length, const char *word)
{
    return length >= strlen(word) && strncasecmp(text, word, strlen(word)) == 0;
}

EXPORT void _gfortran_st_open(struct statement *statement)
{
    const struct connection *given = (const struct connection *)statement;
    size_t access_length = statement->flags & HAS_ACCESS ? given->access_length : 0;
    struct unit unit = {.access = ACCESS_SEQUENTIAL};
    if (is_word(given->access, access_length, "direct"))
        unit.access = ACCESS_DIRECT;
    else if (is_word(given->access, access_length, "stream"))
        unit.access = ACCESS_STREAM;
    unit.formatted = statement->flags & HAS_FORM
                         ? is_word(given->form, given->form_length, "formatted")
                         : unit.access == ACCESS_SEQUENTIAL;
    run_in_hand(BEHIND(_gfortran_st_open), statement, unit);
}

EXPORT void _gfortran_st_read(struct statement *statement)
{
    begin_transfer(BEHIND(_gfortran_st_read), statement, false);
}

EXPORT void _gfortran_st_write(struct statement *statement)
{
    begin_transfer(BEHIND(_gfortran_st_write), statement, true);
}

EXPORT void _gfortran_st_read_done(struct statement *statement)
{
    BEHIND(_gfortran_st_read_done)(statement);
    transfers--;
}

EXPORT void _gfortran_st_write_done(struct statement *statement)
{
    BEHIND(_gfortran_st_write_done)(statement);
    transfers--;
}

typedef void trim_function(size_t *length, char **result, size_t text_length, const char *text);

static void trim_once(void)
{
    size_t length = 0;
    char *result = NULL;
    RUNTIME(trim_function *, "string_trim")(&length, &result, 1, "x");
    free(result);
}

/* Hundreds of intrinsics return arrays that the program may keep. All get them from one internal
 * function, which serves nothing that the run-time itself keeps. */
static __attribute__((constructor)) void adopt_results(void)
{
    if (modules_linked_with_mpi() && modules_named("libgfortran.") &&
        RUNTIME(void *, "string_trim"))
        heap_learn_agent(trim_once);
}

/* With IOSTAT, so that a failure does not end the program. */
static void run_statement(statement_function *run, int unit)
{
    int32_t status = 0;
    struct transfer room = {.statement = {HAS_IOSTAT, unit, "libtlc", .status = &status}};
    run(&room.statement);
}

enum layout { UNFORMATTED, WHOLE_LINE, PART_OF_LINE };

/* A READ or WRITE of nothing, at `position` unless that is negative. On a sequential unit even a
 * WRITE that fails cuts the file off. */
static void transfer_nothing(int unit, bool writing, enum layout layout, int64_t position)
{
    int32_t status = 0;
    int32_t flags = HAS_IOSTAT | (layout != UNFORMATTED ? HAS_FORMAT : 0) |
                    (layout == PART_OF_LINE ? HAS_ADVANCE : 0) | (position >= 0 ? HAS_POS : 0);
    struct transfer transfer = {.statement = {flags, unit, "libtlc", .status = &status},
                                .format = "()",
                                .format_length = 2,
                                .advance = "no",
                                .advance_length = 2,
                                .position = position + 1};
    (writing ? NEXT(_gfortran_st_write) : NEXT(_gfortran_st_read))(&transfer.statement);
    (writing ? NEXT(_gfortran_st_write_done) : NEXT(_gfortran_st_read_done))(&transfer.statement);
}

static void seek(int unit, int64_t offset, int whence)
{
    int status;
    RUNTIME(void (*)(int *, int64_t *, int *, int *), "fseek_sub")
    (&unit, &offset, &whence, &status);
}

static int64_t tell(int unit)
{
    return RUNTIME(int64_t(*)(int *), "ftell")(&unit);
}

static void flush(int unit)
{
    run_statement(RUNTIME(statement_function *, "st_flush"), unit);
}

int64_t fortran_settle(int unit)
{
    int64_t position = tell(unit);
    flush(unit);
    return position;
}

void fortran_rewind(int unit)
{
    run_statement(RUNTIME(statement_function *, "st_rewind"), unit);
    flush(unit);
}

void fortran_close(int unit)
{
    run_statement(RUNTIME(statement_function *, "st_close"), unit);
}

/* ENDFILE at the end, or for direct access the last byte once more, leaves the file as it is. */
static void teach_size(struct unit unit, struct unit_file file)
{
    seek(unit.number, 0, SEEK_END);
    if (!file.writable || tell(unit.number) == file.size)
        return;
    if (unit.access != ACCESS_DIRECT) {
        seek(unit.number, file.size, SEEK_SET);
        run_statement(RUNTIME(statement_function *, "st_endfile"), unit.number);
    } else if (file.size > 0) {
        seek(unit.number, file.size - 1, SEEK_SET);
        RUNTIME(int (*)(int *, char *, size_t), "fputc")(&unit.number, &file.last_byte, 1);
    }
}

void fortran_place(struct unit unit, int64_t position, struct unit_file file)
{
    bool after_text = unit.formatted && unit.access != ACCESS_DIRECT && file.written &&
                      position == file.size && position > 0;
    teach_size(unit, file);
    fortran_rewind(unit.number);
    /* Stream access counts its position apart, and only POS= sets that count. */
    if (unit.access == ACCESS_STREAM && after_text && file.last_byte == '\n')
        transfer_nothing(unit.number, true, WHOLE_LINE, position - 1);
    else if (unit.access == ACCESS_STREAM && position > 0)
        transfer_nothing(unit.number, !file.readable, unit.formatted ? PART_OF_LINE : UNFORMATTED,
                         position);
    fortran_settle(unit.number);
    seek(unit.number, position, SEEK_SET);
    /* A line left open is ended when the unit is closed. */
    if (after_text && file.last_byte != '\n')
        transfer_nothing(unit.number, true, PART_OF_LINE, -1);
    flush(unit.number);
}
