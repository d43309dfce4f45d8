/* Which site is the iteration boundary, and which would like to be. This is one rank's view; the
 * ranks elect a challenger at a meeting. Main thread only. */
#pragma once

#include "mpiwrap/sites.h"

/* A pass through a site, as every launch counts it. */
struct position {
    uint64_t site, passes;
    uint64_t calls; /* at all sites until then */
};

struct site *boundary_site(void);
uint64_t boundary_iteration(void);
/* At all sites. */
uint64_t boundary_calls(void);

/* A blocking collective that no rank leaves before all have entered. `ends_iteration`: a library
 * has said so, and passes in a row are then no burst within one. */
void boundary_observe_collective(struct site *site, bool ends_iteration);

/* Any other call that leaves nothing pending. True if the ranks should try to meet here, because
 * it ends the body of a loop in which no such collective comes. */
bool boundary_observe_quiet(struct site *site, bool reduces);

/* Whether the site, at its latest pass, has recurred enough while the boundary has not. */
bool boundary_is_challenged_by(const struct site *site);
/* Whether any has since the boundary's last pass. */
bool boundary_is_challenged(void);

/* The challenger's latest pass becomes iteration `iteration`. NULL leaves no boundary. */
void boundary_elect(struct site *site, uint64_t iteration);
/* The ranks could not agree on a challenger that they must meet at by rendezvous. False once there
 * will be no further try. */
bool boundary_rendezvous_failed(void);

/* From the next observed call on, only its site may be elected. */
void boundary_want_next(void);

struct position boundary_position(const struct site *site);
bool boundary_has_passed(struct position position);
/* At least 1. */
uint64_t boundary_passes_until(struct position position);

void position_put(struct bytes *record, struct position position);
struct position position_read(struct reader *record);

void boundary_save(struct bytes *record);
void boundary_restore(struct reader *record);
