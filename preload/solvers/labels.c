#include "preload/solvers/labels.h"

#include "preload/job.h"
#include "preload/outside/outside.h"

struct reader label_identity(const struct stored *checkpoint, enum label_kind kind)
{
    struct reader identity =
        reader_of(checkpoint->label.identity.data, checkpoint->label.identity.size);
    identity.failed |= reader_u8(&identity) != kind;
    return identity;
}

bool label_is_of_arrays(const struct stored *checkpoint)
{
    return !label_identity(checkpoint, LABEL_API).failed ||
           !label_identity(checkpoint, LABEL_SOLVE).failed;
}

uint64_t label_hash_inputs(void)
{
    return job.is_interpreted ? 0 : outside_hash_inputs();
}
