/* A communicator as the recipe from which another launch can build it. */
#pragma once

#include "base/bytes.h"
#include "mpiwrap/real.h"

/* True for an intracommunicator with no topology, or a Cartesian one. */
bool communicator_has_recipe(MPI_Comm comm);

/* False if it has members outside the team. */
bool communicator_put(struct bytes *record, MPI_Comm comm, MPI_Comm team);

/* Collective over its members. */
bool communicator_read(struct reader *record, MPI_Comm team, MPI_Comm *comm);
