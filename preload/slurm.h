/* Slurm sets SLURM_JOB_END_TIME from version 23.02 on. An older one has to be asked. */
#pragma once

/* The Unix seconds at which this process's Slurm job ends, from squeue. 0 outside Slurm, without a
 * time limit, or with no answer in a few seconds. For one rank, since each call is a request to the
 * cluster's controller. */
double slurm_ask_end_time(void);
