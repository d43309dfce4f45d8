#include "preload/solvers/petsc.h"

#include "base/hash.h"
#include "preload/resume/labels.h"

#include <stdlib.h>
#include <string.h>

enum { OLDEST_MINOR = 14, NEWEST_MINOR = 25, PETSC_INT_TYPE = 16 };

struct petsc petsc;

static struct {
    bool was_examined, is_usable;
    size_t integer_size;
    enum value_type scalar;
} build;

static bool has_known_version(struct error *error)
{
    int (*get)(petsc_int *, petsc_int *, petsc_int *, petsc_int *) =
        library_find("PetscGetVersionNumber");
    petsc_int major = 0, minor = 0;
    if (get)
        get(&major, &minor, NULL, NULL);
    return (major == 3 && minor >= OLDEST_MINOR && minor <= NEWEST_MINOR) ||
           failure(error, "libtlc knows PETSc 3.%d to 3.%d, and this is %d.%d", OLDEST_MINOR,
                   NEWEST_MINOR, (int)major, (int)minor);
}

static bool examine_types(void)
{
    int (*type_named)(const char *, int *, int *) = library_find("PetscDataTypeFromString");
    int (*size_of)(int, size_t *) = library_find("PetscDataTypeGetSize");
    int real = 0, scalar = 0, found = 0;
    size_t real_size = 0, scalar_size = 0;
    bool known = type_named && size_of && !type_named("real", &real, &found) &&
                 !type_named("scalar", &scalar, &found) && !size_of(real, &real_size) &&
                 !size_of(scalar, &scalar_size) && !size_of(PETSC_INT_TYPE, &build.integer_size);
    build.scalar = scalar_size == real_size ? VALUE_F64 : VALUE_C128;
    return known && real_size == sizeof(double);
}

bool petsc_has_doubles(void)
{
    static int verdict = -1;
    if (verdict < 0)
        verdict = examine_types();
    return verdict;
}

static bool bind_functions(struct error *error)
{
#define BIND(name, ...)                                                                            \
    if (!(petsc.name = library_find(#name)))                                                       \
        return failure(error, "this PETSc has no " #name);
    PETSC_FUNCTIONS(BIND)
#undef BIND
    return true;
}

bool petsc_is_usable(void)
{
    struct error error;
    if (build.was_examined)
        return build.is_usable;
    build.was_examined = true;
    build.is_usable =
        has_known_version(&error) &&
        (petsc_has_doubles() || failure(&error, "this PETSc is not built for double precision")) &&
        bind_functions(&error);
    if (!build.is_usable)
        solves_pass_over(error.text);
    return build.is_usable;
}

int64_t petsc_integer(petsc_int argument)
{
    return build.integer_size == sizeof(int32_t) ? (int32_t)argument : argument;
}

void petsc_check(int status)
{
    if (status == 0)
        return;
    log_error("PETSc has failed with error %d in a call that libtlc made; "
              "TLC_RESUME=exact makes no such calls",
              status);
    REAL(Abort)(MPI_COMM_WORLD, EXIT_FAILURE);
}

static const char *type_of(void *object)
{
    const char *type = NULL;
    petsc_check(petsc.PetscObjectGetType(object, &type));
    return type ? type : "";
}

bool petsc_type_is(void *object, const char *types)
{
    const char *type = type_of(object);
    size_t length = strlen(type);
    for (const char *word = types; *word; word = strchr(word, ' ') + 1)
        if (strncmp(word, type, length) == 0 && word[length] == ' ')
            return true;
    return false;
}

bool petsc_accept(void *solver, const char *objection, struct method method)
{
    MPI_Comm comm;
    petsc_check(petsc.PetscObjectGetComm(solver, &comm));
    return solves_may_follow(comm, objection) && solves_accept(method);
}

uint64_t petsc_hash_settings(void *solver)
{
    const char *options = getenv("PETSC_OPTIONS");
    uint64_t hash = hash_string(options ? options : "", hash_string(type_of(solver), build.scalar));
    if (job.world.rank == 0)
        hash = hash_mix(hash, label_hash_inputs());
    team_share(&job.world, &hash, sizeof hash);
    return hash;
}

/* Of no values unless the vector belongs to a DMDA. */
static struct box grid_box(void *vector)
{
    void *grid = NULL;
    petsc_int whole[BOX_AXES] = {0}, start[BOX_AXES] = {0}, extent[BOX_AXES] = {0};
    struct box box = {0};
    petsc_check(petsc.VecGetDM(vector, &grid));
    if (!grid || !petsc_type_is(grid, "da "))
        return box;
    petsc_check(petsc.DMDAGetInfo(grid, NULL, &whole[1], &whole[2], &whole[3], NULL, NULL, NULL,
                                  &whole[0], NULL, NULL, NULL, NULL, NULL));
    petsc_check(petsc.DMDAGetCorners(grid, &start[1], &start[2], &start[3], &extent[1], &extent[2],
                                     &extent[3]));
    extent[0] = whole[0];
    for (int axis = 0; axis < BOX_AXES; axis++) {
        box.whole[axis] = (uint64_t)whole[axis];
        box.start[axis] = (uint64_t)start[axis];
        box.extent[axis] = (uint64_t)extent[axis];
    }
    return box;
}

static struct box box_of(void *vector)
{
    petsc_int size = 0, first = 0, end = 0;
    petsc_check(petsc.VecGetSize(vector, &size));
    petsc_check(petsc.VecGetOwnershipRange(vector, &first, &end));
    struct box grid = grid_box(vector);
    struct box range = box_of_range((uint64_t)size, (uint64_t)first, (uint64_t)(end - first));
    return team_all(&job.world, grid.whole[0] && box_count(&grid) == box_count(&range)) ? grid
                                                                                        : range;
}

struct share petsc_open(void *vector, bool writes)
{
    struct share share = {.type = build.scalar, .box = box_of(vector)};
    petsc_check((writes ? petsc.VecGetArray : petsc.VecGetArrayRead)(vector, &share.values));
    return share;
}

void petsc_close(void *vector, struct share *share, bool writes)
{
    petsc_check(
        (writes ? petsc.VecRestoreArray : petsc.VecRestoreArrayRead)(vector, &share->values));
}

struct digest petsc_digest(void *vector)
{
    struct share share = petsc_open(vector, false);
    struct digest digest = share_digest(&job.world, &share);
    petsc_close(vector, &share, false);
    return digest;
}

/* Opening a vector for writing drops its cached norm, which a solve that goes on cold may use. */
bool petsc_resume(const struct identity *identity, void *vector, struct notes *notes)
{
    struct share share = petsc_open(vector, false);
    petsc_close(vector, &share, false);
    double *values = solves_resume(identity, &share, notes);
    if (!values)
        return false;
    share = petsc_open(vector, true);
    if (share_size(&share))
        memcpy(share.values, values, share_size(&share));
    petsc_close(vector, &share, true);
    free(values);
    return true;
}

void petsc_sample(void *vector, struct array *array)
{
    struct share share = petsc_open(vector, false);
    stash_view(array, &share);
    array_sample(array);
    petsc_close(vector, &share, false);
}

void petsc_pack(const struct identity *identity, void *vector, struct array *array, double started)
{
    struct share share = petsc_open(vector, false);
    solves_pack(identity, &share, array, started);
    petsc_close(vector, &share, false);
}
