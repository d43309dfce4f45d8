/* libtlc for programs that name their own state. Link with -ltlc; no preload is needed, and the
 * TLC_* settings apply. Call these from one thread. A call with a bad argument ends the job with
 * status 78 and a message, because an array that was silently left out would spoil a resume. */
#ifndef TLC_H
#define TLC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

enum tlc_type { TLC_BYTES, TLC_F32, TLC_F64, TLC_C64, TLC_C128, TLC_I32, TLC_I64 };

enum tlc_outcome { TLC_NOTHING, TLC_SAVED, TLC_RESTORED };

/* Makes this rank's `count` values part of every checkpoint. Every rank protects the same names in
 * the same order, before the first tlc_restore or tlc_snapshot. Calling it again with a known name
 * follows an array that has moved.
 *
 * `bound` is NULL or "lossless", or for floating-point values "auto", "pwrel:1e-4", "rel:1e-4",
 * "abs:1e-9" or "residual". Give one only to an array whose error the loop corrects. */
void tlc_protect(const char *name, void *pointer, size_t count, enum tlc_type type,
                 const char *bound);

/* Optional. The grid of a protected array on this rank, fastest axis first; 1 for an unused axis.
 */
void tlc_shape(const char *name, size_t nx, size_t ny, size_t nz);

/* Optional. Adds data that defines the problem, such as the right-hand side, to its identity. A
 * checkpoint that was made with other data is not restored. */
void tlc_identify(const void *data, size_t size);

/* Collective over MPI_COMM_WORLD. Puts this problem's newest checkpoint into the arrays and returns
 * its iteration. If there is none, returns 0 and leaves them alone. Only the first call restores.
 */
int64_t tlc_restore(void);

/* Collective over MPI_COMM_WORLD. Ends an iteration, and saves the arrays if a checkpoint is due.
 * In a program that has not called tlc_restore, the first call does so. */
enum tlc_outcome tlc_snapshot(void);

/* The iterations that have ended, those before a restored checkpoint included. */
int64_t tlc_iteration(void);

/* The latest |r| / |b|, which the bound "residual" needs. */
void tlc_residual(double ratio);

/* Tells libtlc that the program is about to end without having finished, so that MPI_Finalize
 * leaves its checkpoints. One rank's call is enough. */
void tlc_keep(void);

#ifdef __cplusplus
}
#endif

#endif
