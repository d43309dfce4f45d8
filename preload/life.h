/* The library's life in a rank. MPI's wrappers start and finish it. */
#pragma once

/* Collective over the world. Starts the library if the wrappers did not see MPI_Init, as when
 * Python loads it. It then finishes when MPI_Finalize frees MPI_COMM_SELF. */
void life_start_late(void);
