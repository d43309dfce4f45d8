#include "preload/api/api.h"

#pragma GCC visibility push(default)
#include "preload/api/tlc.h"
#pragma GCC visibility pop

#include "base/arithmetic.h"
#include "base/clock.h"
#include "base/hash.h"
#include "config/forms.h"
#include "preload/lending.h"
#include "preload/life.h"
#include "preload/loop.h"
#include "preload/program/dynamic.h"
#include "preload/resume/labels.h"
#include "preload/solvers/arrays.h"
#include "preload/solvers/pacer.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct {
    enum value_type stored_as;
    size_t size;
} TYPES[] = {
    [TLC_BYTES] = {VALUE_BYTES, 1}, [TLC_F32] = {VALUE_F32, 4},    [TLC_F64] = {VALUE_F64, 8},
    [TLC_C64] = {VALUE_C64, 8},     [TLC_C128] = {VALUE_C128, 16}, [TLC_I32] = {VALUE_BYTES, 4},
    [TLC_I64] = {VALUE_BYTES, 8},
};

static struct {
    struct bytes arrays;
    uint64_t data, problem; /* hashes */
    bool has_begun, keeps;
    struct session *session;
    struct pacer pacer;
    uint64_t iteration;
    double residual_ratio;
    const struct stored *unproven; /* restored, and no iteration has ended since */
} api;

#define FOR_EACH_ARRAY(each)                                                                       \
    for (struct array * (each) = BYTES_ITEMS(api.arrays, struct array);                            \
         (each) != BYTES_ITEMS(api.arrays, struct array) + BYTES_COUNT(api.arrays, struct array);  \
         (each)++)

bool api_is_imported(void)
{
    const struct module_list *list = modules_refresh();
    for (size_t i = 0; i < list->count; i++)
        if (dynamic_needs(&list->modules[i], "libtlc.") &&
            dynamic_imports(&list->modules[i], "tlc_snapshot"))
            return true;
    return false;
}

static bool mpi_is_running(void)
{
    int initialized = 0, finalized = 0;
    if (!real_find("PMPI_Initialized"))
        return false;
    REAL(Initialized)(&initialized);
    REAL(Finalized)(&finalized);
    return initialized && !finalized;
}

static _Noreturn void refuse(const char *function, const char *name, const char *reason)
{
    log_error("%s(%.80s): %s", function, name ? name : "", reason);
    if (mpi_is_running())
        REAL(Abort)(MPI_COMM_WORLD, STATUS_BAD_SETTING);
    exit(STATUS_BAD_SETTING);
}

static struct array *find_array(const char *name)
{
    FOR_EACH_ARRAY (array)
        if (name && strcmp(array->name, name) == 0)
            return array;
    return NULL;
}

static bool describe(struct array *array, size_t count, enum tlc_type type, const char *bound,
                     struct error *error)
{
    if ((size_t)type >= COUNT_OF(TYPES))
        return failure(error, "%d is none of the types in tlc.h", (int)type);
    if (count > PTRDIFF_MAX / TYPES[type].size)
        return failure(error, "no array has %zu values", count);
    if (count && !array->values)
        return failure(error, "the pointer is NULL");
    array->type = TYPES[type].stored_as;
    array->size = count * TYPES[type].size;
    array->bound = (struct bound){.kind = BOUND_LOSSLESS};
    if (bound && *bound && !parse_bound(bound, &array->bound, error))
        return false;
    if (array->type == VALUE_BYTES)
        return array->bound.kind == BOUND_LOSSLESS ||
               failure(error, "only floating-point values can have a bound");
    return (uintptr_t)array->values % component_size(array->type) == 0 ||
           failure(error, "the pointer is not aligned for its type");
}

void tlc_protect(const char *name, void *pointer, size_t count, enum tlc_type type,
                 const char *bound)
{
    struct error error;
    struct array *array = find_array(name);
    if (!name || !*name || strlen(name) >= sizeof array->name)
        refuse(__func__, name, "a name has 1 to 63 characters");
    if (!array && api.has_begun)
        refuse(__func__, name, "a new name must come before tlc_restore and tlc_snapshot");
    if (!array) {
        array = bytes_extend(&api.arrays, sizeof *array);
        if (!array)
            refuse(__func__, name, "out of memory");
        *array = (struct array){.step_share = 1};
        snprintf(array->name, sizeof array->name, "%s", name);
    }
    array->values = pointer;
    if (!describe(array, count, type, bound, &error))
        refuse(__func__, name, error.text);
}

void tlc_shape(const char *name, size_t nx, size_t ny, size_t nz)
{
    struct array *array = find_array(name);
    if (!array)
        refuse(__func__, name, "no array of this name is protected");
    array->shape = shape_of_extents((uint64_t[]){nx, ny, nz, 1});
    if (array->type != VALUE_BYTES && nx * ny * nz != array->size / value_size(array->type))
        refuse(__func__, name, "the axes' product is not the array's count");
}

void tlc_identify(const void *data, size_t size)
{
    if (api.has_begun)
        refuse(__func__, NULL, "it must come before tlc_restore and tlc_snapshot");
    if (size && !data)
        refuse(__func__, NULL, "the pointer is NULL");
    api.data = hash_bytes(data, size, api.data);
}

void tlc_residual(double ratio)
{
    api.residual_ratio = ratio;
}

void tlc_keep(void)
{
    api.keeps = true;
}

bool api_has_begun(void)
{
    return api.has_begun;
}

bool api_keeps_checkpoints(void)
{
    return api.keeps;
}

int64_t tlc_iteration(void)
{
    return (int64_t)api.iteration;
}

static uint64_t hash_names(void)
{
    uint64_t hash = 0;
    FOR_EACH_ARRAY (array)
        hash = hash_mix(hash_string(array->name, hash), array->type);
    return hash;
}

/* Measuring a vector for its bound is collective. */
static bool ranks_protect_alike(struct error *error)
{
    uint64_t own = hash_names();
    FOR_EACH_ARRAY (array)
        own = hash_mix(own, array->bound.kind);
    uint64_t first = own;
    team_share(&job.world, &first, sizeof first);
    if (!api.arrays.size)
        return failure(error, "tlc_protect must come before tlc_restore and tlc_snapshot");
    return own == first || failure(error,
                                   "tlc_protect: rank %d gives other names, types or kinds of "
                                   "bound than rank 0, or gives them in another order",
                                   job.world.rank);
}

static bool is_same_problem(const struct stored *checkpoint)
{
    const struct team *team = &api.session->team;
    struct reader identity = label_identity(checkpoint, LABEL_API);
    const char *how = NULL;
    if (identity.failed)
        how = "it was stored without tlc.h";
    else if (checkpoint->ranks != team->size)
        how = "it ran on another number of ranks";
    else if (!team_all(team, reader_u64(&identity) == api.problem))
        how = "other arrays or other data";
    if (how)
        session_note_other_problem(api.session, checkpoint->path, how);
    return !how;
}

static bool arrays_fit(const struct stored *checkpoint, const struct part *part)
{
    bool fit = true;
    FOR_EACH_ARRAY (array)
        fit &= array_fits(array, part);
    if (team_all(&api.session->team, fit))
        return true;
    session_note_other_problem(api.session, checkpoint->path, "arrays of other sizes");
    return false;
}

static bool restore_from(const struct stored *checkpoint)
{
    struct session *session = api.session;
    struct part part = {0};
    struct error error;
    double start = clock_seconds();
    bool usable = is_same_problem(checkpoint) && session_may_try(session, checkpoint) &&
                  session_load(session, checkpoint, &part) && arrays_fit(checkpoint, &part) &&
                  session_begin_resume(session, checkpoint);
    if (usable) {
        bool whole = true;
        FOR_EACH_ARRAY (array)
            whole = whole && array_unpack(array, &part, &error);
        if (!team_agree(&session->team, whole, &error))
            session_reject(session, checkpoint, false, error.text);
        session_report_resume(session, checkpoint, &part, clock_seconds() - start);
    }
    part_free(&part);
    return usable;
}

static void sample_arrays(void)
{
    FOR_EACH_ARRAY (array)
        array_sample(array);
}

static void begin(void)
{
    struct error error;
    life_start_late();
    meetings_pause(true);
    job_require(ranks_protect_alike(&error), &error);
    job_require(!loop_has_checkpoints() ||
                    failure(&error,
                            "the code that calls tlc.h was loaded after libtlc had begun to "
                            "protect the program by itself; run it without the preload"),
                &error);
    struct schedule *schedule = lending_begin();
    struct session *session = api.session = schedule->session;
    api.problem = hash_mix(hash_mix(hash_names(), api.data), label_hash_inputs());
    for (size_t i = 0; i < session->stored_count && !api.unproven; i++)
        if (restore_from(&session->stored[i]))
            api.unproven = &session->stored[i];
    if (api.unproven)
        schedule->resumed_iteration = api.iteration = api.unproven->label.iteration;
    schedule_start(schedule, session, api.iteration);
    pacer_start(&api.pacer, schedule, api.iteration);
    sample_arrays();
}

static void require_mpi(const char *function)
{
    if (!mpi_is_running())
        refuse(function, NULL, "it must come between MPI_Init and MPI_Finalize");
}

int64_t tlc_restore(void)
{
    if (api.has_begun)
        return tlc_iteration();
    require_mpi(__func__);
    api.has_begun = true;
    WITH_OWN_ARITHMETIC(begin());
    return tlc_iteration();
}

static bool save(void)
{
    struct error error;
    double start = clock_seconds();
    struct part part = {.label = {.iteration = api.iteration, .mode = RESUME_EXACT}};
    bytes_put_u8(&part.label.identity, LABEL_API);
    bytes_put_u64(&part.label.identity, api.problem);
    bool packed = true;
    FOR_EACH_ARRAY (array) {
        if (array_is_lossy(array))
            part.label.mode = RESUME_RESTART;
        array->residual_ratio = api.residual_ratio;
        packed &= array_pack(api.pacer.schedule, array, &part, &error);
    }
    return pacer_submit(&api.pacer, &part, packed, &error, clock_seconds() - start);
}

static enum tlc_outcome end_iteration(void)
{
    if (api.unproven)
        store_resume_succeeded(api.session->store, api.unproven);
    api.unproven = NULL;
    sample_arrays();
    if (api.residual_ratio > 0)
        schedule_note_progress(api.pacer.schedule, api.iteration, api.residual_ratio);
    return pacer_pass(&api.pacer, api.iteration) == PACE_DUE && save() ? TLC_SAVED : TLC_NOTHING;
}

enum tlc_outcome tlc_snapshot(void)
{
    enum tlc_outcome outcome;
    if (!api.has_begun && tlc_restore() > 0)
        return TLC_RESTORED;
    if (!call_state.active)
        require_mpi(__func__);
    api.iteration++;
    WITH_OWN_ARITHMETIC(outcome = end_iteration());
    return outcome;
}
