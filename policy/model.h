/* What checkpointing is expected to cost: the model of Tao, Di, Liang, Chen and Cappello,
 * "Improving Performance of Iterative Methods by Lossy Checkpointing", HPDC 2018.
 * Pure arithmetic; times in seconds. An overhead is a fraction of the undisturbed solve's time, and
 * is INFINITY where failures come too often for the solve to end. */
#pragma once

struct scheme {
    double checkpoint; /* to take one, compression included */
    double recovery;   /* to restore one; the paper takes it to equal `checkpoint` */
    double delay;      /* the extra iterations after one recovery, as time: N' T_it. Restarts may
                        * speed GMRES up, and it is then negative */
};

/* With a checkpoint every `interval`. */
double model_overhead_at(struct scheme scheme, double mtti, double interval);
/* At Young's interval. */
double model_overhead(struct scheme scheme, double mtti);

/* Theorem 1: lossy checkpoints pay while a recovery costs at most this many extra iterations.
 * Negative if they never do. The schemes' `delay` is not read. */
double model_max_extra_iterations(struct scheme traditional, struct scheme lossy, double mtti,
                                  double iteration_seconds);

struct extra_iterations {
    double low, high;
};

/* Theorem 2: the range of the expected upper bound on the extra iterations of a stationary method
 * that converges in `iterations`, after a recovery within a pointwise relative `bound`. */
struct extra_iterations model_stationary_extra(double spectral_radius, double iterations,
                                               double bound);
