/* Getting libtlc to every rank of a job on several hosts.
 *
 * MPICH's launcher and srun pass the whole environment on. Open MPI's mpirun does so only on its
 * own host, so reach.c adds the preload and the TLC_* settings to what it sends to the others. */
#pragma once

/* Collective over the world; call it after MPI_Init and before any other communication. Returns
 * once every rank has called it. If one does not, because it runs without libtlc, this says what to
 * add and ends the process with STATUS_BAD_SETTING. That rank sees nothing of it. */
void reach_call_roll(void);
