#include "preload/resume/labels.h"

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

uint64_t label_origin(const struct stored *generic)
{
    const struct bytes *identity = &generic->label.identity;
    size_t size = identity->size < sizeof(uint64_t) ? 0 : sizeof(uint64_t);
    struct reader tail = reader_of(identity->data + identity->size - size, size);
    return reader_u64(&tail);
}

static uint64_t (*origin_source)(void);

void label_put_origin(struct bytes *identity)
{
    bytes_put_u64(identity, origin_source ? origin_source() : ORIGIN_COLD);
}

void label_take_origin_from(uint64_t (*source)(void))
{
    origin_source = source;
}
