/* hypre's PCG, GMRES, BiCGSTAB and BoomerAMG on ParCSR matrices. Every interface, Fortran's too,
 * ends in the four functions at the foot of this file.
 *
 * hypre has no monitors. Its Krylov methods copy b just before they form the first residual, which
 * is where the guess goes in, and clear a vector before each use of the preconditioner, which makes
 * the passes. All four stop relative to |b|, so a guess leaves the threshold as it was. */
#include "preload/solvers/solves.h"

#include "base/clock.h"

#include <_hypre_parcsr_ls.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum kind { PCG, GMRES, BICGSTAB, BOOMERAMG };

struct system {
    enum kind kind;
    void *solver, *matrix, *b, *x;
};

static struct followed {
    struct system system;
    const void *depth; /* of the method's own calls on the stack; a preconditioner's lie deeper */
    bool has_begun, knows_matrix;
    uint64_t clears, iteration, passed;
    enum { CYCLE_BEGINS, IN_CYCLE, CYCLE_ENDS } cycle;
    struct identity identity;
    struct array array;
} followed;

/* How many bytes a getter writes. */
static size_t width_of(const char *getter_name)
{
    int (*get)(void *, void *) = library_find(getter_name);
    hypre_PCGData zeros[4] = {0};
    _Alignas(16) char value[17];
    memset(value, 1, sizeof value);
    if (get)
        get(zeros, value);
    return (size_t)((char *)memchr(value, 1, sizeof value) - value);
}

static bool is_as_compiled(void)
{
    __typeof__(&HYPRE_VersionNumber) get_version = library_find("HYPRE_VersionNumber");
    HYPRE_Int release[2] = {0};
    if (get_version)
        get_version(NULL, NULL, NULL, release);
    return release[0] == HYPRE_RELEASE_NUMBER && sizeof(HYPRE_Complex) == sizeof(double) &&
           width_of("hypre_PCGGetTol") == sizeof(double) &&
           width_of("hypre_PCGGetMaxIter") == sizeof(HYPRE_Int) && !library_find("hypre_conj") &&
           !library_find("hypre_DeviceDataCreate");
}

/* Also false if the library's global indices have another width than the headers'. */
static bool is_plain(const hypre_ParVector *vector)
{
    return vector->partitioning[0] == vector->first_index &&
           vector->partitioning[1] == vector->last_index + 1 &&
           vector->last_index < vector->global_size && vector->local_vector->num_vectors == 1 &&
           vector->local_vector->size == vector->last_index + 1 - vector->first_index;
}

static bool stops_by_norm_of_b(const struct system *system)
{
    const hypre_PCGData *pcg = system->solver;
    const hypre_GMRESData *gmres = system->solver;
    const hypre_BiCGSTABData *bicgstab = system->solver;
    const hypre_ParAMGData *amg = system->solver;
    switch (system->kind) {
    case PCG:
        return pcg->tol > 0 || pcg->a_tol > 0;
    case GMRES:
        return gmres->tol > 0 || gmres->a_tol > 0;
    case BICGSTAB:
        return bicgstab->tol > 0 || bicgstab->a_tol > 0;
    default:
        return amg->tol > 0 && amg->converge_type == 0 && amg->max_iter > 1;
    }
}

static const char *objection_to(const struct system *system)
{
    static int is_known = -1;
    if (is_known < 0)
        is_known = is_as_compiled();
    if (!is_known)
        return "libtlc was built for hypre " HYPRE_RELEASE_VERSION
               " in double precision on the CPU, and this is another";
    if (!stops_by_norm_of_b(system))
        return "its hypre solver does not stop relative to the right-hand side";
    return NULL;
}

static struct share share_of(const hypre_ParVector *vector)
{
    return (struct share){(double *)vector->local_vector->data, VALUE_F64,
                          box_of_range((uint64_t)vector->global_size, (uint64_t)vector->first_index,
                                       (uint64_t)vector->local_vector->size)};
}

static struct digest digest_of(const hypre_ParVector *vector)
{
    struct share share = share_of(vector);
    return share_digest(&job.world, &share);
}

/* Of A x - share_of_b b. */
static struct digest digest_of_product(void *x, double share_of_b)
{
    const struct system *system = &followed.system;
    void *product = HIDDEN(hypre_ParKrylovCreateVector)(system->b);
    HIDDEN(hypre_ParCSRMatrixMatvecOutOfPlace)
    (1, system->matrix, x, -share_of_b, system->b, product);
    struct digest digest = digest_of(product);
    HIDDEN(hypre_ParKrylovDestroyVector)(product);
    return digest;
}

static void identify_matrix(void)
{
    if (followed.knows_matrix)
        return;
    followed.knows_matrix = true;
    void *noise = HIDDEN(hypre_ParKrylovCreateVector)(followed.system.x);
    struct share share = share_of(noise);
    share_fill_with_noise(&share);
    followed.identity.digests[2] = digest_of_product(noise, 0);
    HIDDEN(hypre_ParKrylovDestroyVector)(noise);
}

static void resume(hypre_ParVector *x)
{
    struct notes notes;
    struct share share = share_of(x);
    if (solves_may_resume())
        identify_matrix();
    double *values = solves_resume(&followed.identity, &share, &notes);
    if (values && share_size(&share))
        memcpy(share.values, values, share_size(&share));
#ifdef hypre_ParVectorAllZeros
    if (values)
        hypre_ParVectorAllZeros(x) = 0;
#endif
    free(values);
}

static void begin(void)
{
    const struct system *system = &followed.system;
    followed.has_begun = true;
    hypre_ParVector *x = system->x;
    if (!solves_may_follow(x->comm, objection_to(system)) ||
        !team_all(&job.world, is_plain(system->b) && is_plain(x)))
        return;
    followed.identity = (struct identity){
        .mode = RESUME_RESTART, .settings = system->kind, .digests = {digest_of(system->b)}};
    followed.identity.digests[1] = digest_of(x);
    /* With b = 0 some methods stop relative to the first residual. */
    bool is_recurrent = system->kind == PCG || system->kind == BICGSTAB;
    if (followed.identity.digests[0].norm > 0 &&
        solves_accept(is_recurrent ? RECURRENT_METHOD : MEMORYLESS_METHOD))
        resume(x);
}

static void save(const struct share *x)
{
    double started = clock_seconds();
    identify_matrix();
    if (job.settings.has_bound && job.settings.bound.kind == BOUND_RESIDUAL)
        followed.array.residual_ratio =
            digest_of_product(followed.system.x, 1).norm / followed.identity.digests[0].norm;
    solves_pack(&followed.identity, x, &followed.array, started);
    solves_submit(&(struct notes){.iteration = solves_iteration()});
}

static void pass(void)
{
    struct share x = share_of(followed.system.x);
    stash_view(&followed.array, &x);
    array_sample(&followed.array);
    followed.array.step_share = 1 / fmax(1, (double)(followed.iteration - followed.passed));
    followed.passed = followed.iteration;
    if (solves_pass(followed.iteration, NAN) == PACE_DUE)
        save(&x);
}

static bool is_methods_call(const void *depth)
{
    if (!solves_is_outermost(followed.system.solver) || followed.system.kind == BOOMERAMG)
        return false;
    if (!followed.depth)
        followed.depth = depth;
    return depth == followed.depth;
}

/* BiCGSTAB applies the preconditioner twice in an iteration. GMRES applies it once more at the end
 * of a cycle, after a copy to w, and only then does it move x. */
static void follow_clear(void)
{
    enum kind kind = followed.system.kind;
    if (kind == BICGSTAB && followed.clears++ % 2)
        return;
    if (kind == GMRES && followed.cycle == CYCLE_ENDS) {
        followed.cycle = CYCLE_BEGINS;
        return;
    }
    if (kind != GMRES || followed.cycle == CYCLE_BEGINS)
        AS_ADAPTER(pass());
    followed.cycle = IN_CYCLE;
    followed.iteration++;
}

EXPORT IN_PROGRAM_STACK HYPRE_Int hypre_ParKrylovClearVector(void *vector)
{
    if (is_methods_call(__builtin_dwarf_cfa()) && solves_is_followed(followed.system.solver))
        follow_clear();
    return HIDDEN(hypre_ParKrylovClearVector)(vector);
}

/* That this is called with b shows that the vectors are of the ParCSR kind. */
EXPORT IN_PROGRAM_STACK HYPRE_Int hypre_ParKrylovCopyVector(void *from, void *to)
{
    if (is_methods_call(__builtin_dwarf_cfa())) {
        if (!followed.has_begun && from == followed.system.b && to != followed.system.x)
            AS_ADAPTER(begin());
        if (followed.system.kind == GMRES && to == ((hypre_GMRESData *)followed.system.solver)->w)
            followed.cycle = CYCLE_ENDS;
    }
    return HIDDEN(hypre_ParKrylovCopyVector)(from, to);
}

EXPORT IN_PROGRAM_STACK HYPRE_Int hypre_BoomerAMGCycle(void *solver, hypre_ParVector **b,
                                                       hypre_ParVector **x)
{
    if (solves_is_followed(solver)) {
        AS_ADAPTER(pass());
        followed.iteration++;
    }
    return HIDDEN(hypre_BoomerAMGCycle)(solver, b, x);
}

typedef HYPRE_Int solve_function(void *solver, void *matrix, void *b, void *x);

static IN_PROGRAM_STACK HYPRE_Int watch(enum kind kind, solve_function *solve, void *solver,
                                        void *matrix, void *b, void *x)
{
    bool is_outermost = solves_enter(solver, __builtin_frame_address(0));
    if (is_outermost) {
        followed = (struct followed){.system = {kind, solver, matrix, b, x},
                                     .array.bound.kind = BOUND_AUTO};
        if (kind == BOOMERAMG)
            AS_ADAPTER(begin());
    }
    HYPRE_Int status = solve(solver, matrix, b, x);
    if (is_outermost)
        followed.system.solver = NULL;
    solves_leave(__builtin_frame_address(0));
    return status;
}

#define WATCHED(name, kind, matrix_pointer, vector_pointer)                                        \
    EXPORT IN_PROGRAM_STACK HYPRE_Int name(void *solver, matrix_pointer matrix, vector_pointer b,  \
                                           vector_pointer x)                                       \
    {                                                                                              \
        solve_function *solve = (solve_function *)HIDDEN(name);                                    \
        return solves_are_watched() ? watch(kind, solve, solver, matrix, b, x)                     \
                                    : solve(solver, matrix, b, x);                                 \
    }

WATCHED(hypre_PCGSolve, PCG, void *, void *)
WATCHED(hypre_GMRESSolve, GMRES, void *, void *)
WATCHED(hypre_BiCGSTABSolve, BICGSTAB, void *, void *)
WATCHED(hypre_BoomerAMGSolve, BOOMERAMG, hypre_ParCSRMatrix *, hypre_ParVector *)
