#include "cli/stored.h"

#include <inttypes.h>
#include <string.h>

struct formatted launch_key_text(const struct catalog_problem *problem)
{
    struct formatted key;
    snprintf(key.text, sizeof key.text, "%016" PRIx64, problem->name.launch_key);
    return key;
}

bool problem_fits(const struct catalog_problem *problem, const char *wanted)
{
    return !wanted || strncmp(problem->name.text, wanted, strlen(wanted)) == 0 ||
           strncmp(launch_key_text(problem).text, wanted, strlen(wanted)) == 0;
}

bool read_problems(struct catalog *catalog, const char *directory, const char *wanted,
                   struct error *error)
{
    if (!catalog_read(catalog, directory, error))
        return false;
    bool found = !wanted;
    for (size_t i = 0; i < catalog->problem_count; i++)
        found |= problem_fits(&catalog->problems[i], wanted);
    if (!found)
        catalog_free(catalog);
    return found || failure(error, "no problem in %s starts with '%s'; `tlc inspect` lists them",
                            directory, wanted);
}

uint64_t problem_bytes(const struct catalog_problem *problem)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < problem->checkpoint_count; i++)
        bytes += problem->checkpoints[i].shared_bytes + problem->checkpoints[i].node_bytes;
    return bytes;
}
