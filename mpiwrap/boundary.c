#include "mpiwrap/boundary.h"

enum {
    PASSES_TO_ELECT = 4,
    /* More than lie between the collectives of a loop that tests for convergence now and then. */
    QUIET_PASSES_TO_ELECT = 32,
    REDUCING_PASSES_TO_ELECT = 8,
    MAX_RENDEZVOUS_FAILURES = 6,
    MAX_WARINESS = 20,
};

static struct {
    struct site *site;
    uint64_t iteration;
    uint64_t calls;
    /* An era ends at each pass of the boundary; a quiet era at each collective too. */
    uint64_t era, quiet_era;
    bool challenged, want_next;
    unsigned wariness; /* doubles what a challenger needs, since boundaries came back */
    unsigned rendezvous_failures;
    const struct site *last_collective;
    struct site *head, *last_quiet; /* the first quiet call of the loop's body, and the latest */
    uint64_t head_seen;
} boundary = {.era = 1, .quiet_era = 1};

struct site *boundary_site(void)
{
    return boundary.site;
}

uint64_t boundary_iteration(void)
{
    return boundary.iteration;
}

uint64_t boundary_calls(void)
{
    return boundary.calls;
}

static void begin_era(void)
{
    boundary.era++;
    boundary.quiet_era++;
    boundary.challenged = false;
}

static inline void count_pass(struct site *site, uint64_t era)
{
    boundary.calls++;
    site->passes++;
    if (!site->first_seen)
        site->first_seen = boundary.calls;
    if (site->era != era) {
        site->era = era;
        site->era_passes = site->era_runs = site->era_tails = 0;
    }
    site->era_passes++;
    if (boundary.want_next) {
        boundary.want_next = false;
        site->wanted = true;
    }
    if (site == boundary.site) {
        boundary.iteration++;
        begin_era();
    }
}

static inline bool collective_challenges(const struct site *site)
{
    uint64_t needed = (uint64_t)PASSES_TO_ELECT << boundary.wariness;
    if (boundary.site && site->group->size > boundary.site->group->size)
        return site->passes >= PASSES_TO_ELECT;
    if (boundary.site && site->group->size < boundary.site->group->size)
        needed *= 8;
    /* A site that repeats in bursts, like GMRES's orthogonalisation, marks no iterations. */
    if (site->runs > 1 && site->era_runs != site->era_passes)
        needed *= site->runs > PASSES_TO_ELECT && boundary.site ? 64 : 16;
    return site->era_passes >= needed;
}

void boundary_observe_collective(struct site *site, bool ends_iteration)
{
    count_pass(site, boundary.era);
    if (site != boundary.last_collective || ends_iteration) {
        site->runs++;
        site->era_runs++;
    }
    boundary.last_collective = site;
    if (site->wanted) {
        boundary.quiet_era++;
        boundary.challenged |= site != boundary.site && collective_challenges(site);
    }
}

/* The body of a loop starts with the recurring call that was seen first, and ends before it. Ranks
 * may make different calls, but at the end of the body each has received what was sent to it. */
static void follow_loop_body(struct site *site)
{
    site->passes_without_head =
        boundary.head_seen >= site->last_seen ? 1 : site->passes_without_head + 1;
    site->last_seen = boundary.calls;
    bool head_is_stale = site->passes_without_head > 2;
    if (site->passes > 1 &&
        (!boundary.head || head_is_stale || site->first_seen < boundary.head->first_seen))
        boundary.head = site;
    if (site == boundary.head) {
        boundary.head_seen = boundary.calls;
        if (boundary.last_quiet)
            boundary.last_quiet->era_tails++;
    }
    boundary.last_quiet = site;
}

bool boundary_observe_quiet(struct site *site, bool reduces)
{
    count_pass(site, boundary.quiet_era);
    if (!site->wanted)
        return false;
    follow_loop_body(site);
    uint64_t needed = reduces ? REDUCING_PASSES_TO_ELECT : QUIET_PASSES_TO_ELECT;
    needed <<= boundary.wariness + boundary.rendezvous_failures;
    return site != boundary.site && site->era_passes >= needed &&
           (site->era_passes & (site->era_passes - 1)) == 0 &&
           2 * site->era_tails >= site->era_passes &&
           boundary.rendezvous_failures < MAX_RENDEZVOUS_FAILURES;
}

bool boundary_is_challenged_by(const struct site *site)
{
    return site != boundary.site && site->wanted &&
           (!site->synchronises || collective_challenges(site));
}

bool boundary_is_challenged(void)
{
    return boundary.challenged;
}

void boundary_elect(struct site *site, uint64_t iteration)
{
    if (site && site != boundary.site && site->was_boundary && boundary.wariness < MAX_WARINESS)
        boundary.wariness += 2;
    if (site)
        site->was_boundary = true;
    boundary.site = site;
    boundary.iteration = iteration;
    begin_era();
}

bool boundary_rendezvous_failed(void)
{
    return ++boundary.rendezvous_failures < MAX_RENDEZVOUS_FAILURES;
}

void boundary_want_next(void)
{
    boundary.want_next = true;
}

struct position boundary_position(const struct site *site)
{
    return (struct position){site->hash, site->passes, boundary.calls};
}

bool boundary_has_passed(struct position position)
{
    /* Calls that poll make the total differ somewhat between launches. */
    return sites_with_hash(position.site)->passes > position.passes ||
           boundary.calls > 2 * position.calls + 256;
}

uint64_t boundary_passes_until(struct position position)
{
    uint64_t passes = sites_with_hash(position.site)->passes;
    return passes < position.passes ? position.passes - passes : 1;
}

void position_put(struct bytes *record, struct position position)
{
    bytes_put_u64(record, position.site);
    bytes_put_varint(record, position.passes);
    bytes_put_varint(record, position.calls);
}

struct position position_read(struct reader *record)
{
    struct position position = {.site = reader_u64(record)};
    position.passes = reader_varint(record);
    position.calls = reader_varint(record);
    return position;
}

void boundary_save(struct bytes *record)
{
    sites_save(record);
    bytes_put_u64(record, boundary.site->hash);
    bytes_put_u8(record, boundary.site->synchronises);
    bytes_put_varint(record, boundary.iteration);
    bytes_put_varint(record, boundary.calls);
    bytes_put_varint(record, boundary.wariness);
}

void boundary_restore(struct reader *record)
{
    const struct group *team = boundary.site->group;
    sites_restore(record);
    struct site *site = sites_with_hash(reader_u64(record));
    site->synchronises = reader_u8(record);
    site->group = team;
    boundary_elect(site, reader_varint(record));
    boundary.calls = reader_varint(record);
    boundary.wariness = (unsigned)(reader_varint(record) % (MAX_WARINESS + 2));
}
