#include "preload/lending.h"

#include "mpiwrap/boundary.h"
#include "preload/loop.h"

/* The loop keeps a blank schedule, so that its own counts do not reach this one. */
static struct schedule lent;

bool lending_is_on(void)
{
    return lent.session != NULL;
}

struct schedule *lending_begin(void)
{
    if (!lending_is_on()) {
        lent = *loop_schedule();
        *loop_schedule() = (struct schedule){.session = lent.session};
    }
    return &lent;
}

void lending_end(void)
{
    if (!lending_is_on())
        return;
    *loop_schedule() = lent;
    schedule_recount(loop_schedule(), boundary_iteration());
    lent.session = NULL;
}
