/* The level `partner`: each node keeps a copy of the parts of the node before it in its group. */
#pragma once

#include "store/nodes.h"
#include "store/writer.h"

/* Collective over a group of two nodes or more. Gives `writer` the copies that this rank keeps. */
void partner_exchange(const struct group *group, const struct bytes *image, struct checkpoint_id id,
                      const struct folder *folder, struct writer *writer);
