/* Choosing among the problems in TLC_DIR, for the subcommands that work on checkpoints. */
#pragma once

#include "cli/output.h"
#include "store/catalog.h"

/* As events.jsonl gives it. */
struct formatted launch_key_text(const struct catalog_problem *problem);

/* Whether `wanted` starts the problem's folder name or its launch key. NULL fits all. */
bool problem_fits(const struct catalog_problem *problem, const char *wanted);

/* catalog_read, which also fails if `wanted` is not NULL and fits no problem. */
bool read_problems(struct catalog *catalog, const char *directory, const char *wanted,
                   struct error *error);

/* What its checkpoints take in TLC_DIR and on this node. */
uint64_t problem_bytes(const struct catalog_problem *problem);
