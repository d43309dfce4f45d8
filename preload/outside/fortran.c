#include "preload/outside/fortran.h"

#include "base/export.h"
#include "preload/outside/behind.h"
#include "preload/outside/files.h"

enum {
    HAS_IOSTAT = 1 << 5,
    HAS_FORMAT = 1 << 12,
    HAS_ADVANCE = 1 << 13,
    HAS_INTERNAL_UNIT = 1 << 14,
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

static THREAD_LOCAL const struct statement *in_hand;
static THREAD_LOCAL int transfers;

bool fortran_unit_in_hand(int *unit)
{
    if (in_hand)
        *unit = in_hand->unit;
    return in_hand != NULL;
}

bool fortran_is_transferring(void)
{
    return transfers > 0;
}

static void run_in_hand(statement_function *run, struct statement *statement)
{
    in_hand = statement;
    run(statement);
    in_hand = NULL;
}

/* The first transfer on a unit that is not connected opens fort.N. */
static void begin_transfer(statement_function *run, struct statement *statement, bool writing)
{
    transfers++;
    run_in_hand(run, statement);
    if (!(statement->flags & HAS_INTERNAL_UNIT))
        files_note_transfer(statement->unit, writing);
}

EXPORT void _gfortran_st_open(struct statement *statement)
{
    run_in_hand(BEHIND(_gfortran_st_open), statement);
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

/* With IOSTAT, a statement that does not suit the unit's access or form fails harmlessly. */
static bool try_statement(statement_function *run, int unit)
{
    int32_t status = 0;
    struct transfer room = {.statement = {HAS_IOSTAT, unit, "libtlc", .status = &status}};
    run(&room.statement);
    return status == 0;
}

enum layout { UNFORMATTED, WHOLE_LINE, PART_OF_LINE };

/* A READ or WRITE of nothing, at `position` unless that is negative. */
static bool try_transfer(int unit, bool writing, enum layout layout, int64_t position)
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
    return status == 0;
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
    try_statement(RUNTIME(statement_function *, "st_flush"), unit);
}

int64_t fortran_settle(int unit)
{
    int64_t position = tell(unit);
    flush(unit);
    return position;
}

void fortran_rewind(int unit)
{
    try_statement(RUNTIME(statement_function *, "st_rewind"), unit);
    flush(unit);
}

void fortran_close(int unit)
{
    try_statement(RUNTIME(statement_function *, "st_close"), unit);
}

/* ENDFILE at the end, or for direct access the last byte once more, leaves the file as it is. */
static void teach_size(int unit, int64_t size, char last_byte)
{
    seek(unit, 0, SEEK_END);
    if (tell(unit) == size)
        return;
    seek(unit, size, SEEK_SET);
    if (!try_statement(RUNTIME(statement_function *, "st_endfile"), unit) && size > 0) {
        seek(unit, size - 1, SEEK_SET);
        RUNTIME(int (*)(const int *, char *, size_t), "fputc")(&unit, &last_byte, 1);
    }
}

void fortran_place(int unit, int64_t position, int64_t size, char last_byte, bool written)
{
    bool at_end = written && position == size && size > 0;
    teach_size(unit, size, last_byte);
    fortran_rewind(unit);
    /* Stream access counts its position apart, and only POS= sets that count. */
    bool placed =
        position == 0 || try_transfer(unit, false, UNFORMATTED, position) ||
        try_transfer(unit, true, UNFORMATTED, position) ||
        (at_end && last_byte == '\n' && try_transfer(unit, true, WHOLE_LINE, position - 1)) ||
        try_transfer(unit, false, PART_OF_LINE, position);
    if (!placed)
        try_transfer(unit, true, PART_OF_LINE, position);
    fortran_settle(unit);
    seek(unit, position, SEEK_SET);
    /* A line left open is ended when the unit is closed. */
    if (at_end && last_byte != '\n')
        try_transfer(unit, true, PART_OF_LINE, -1);
    flush(unit);
}
