/* Linked ahead of MPI, this makes one host pass for several. FAKE_NODES has a character for each
 * rank, its node in base 36: "0011". */
#pragma once

int fake_node_of(int world_rank);
