/* mmap and its family, interposed. The program's private, writable mappings become blocks. */
#pragma once

#include "preload/memory/blocks.h"

/* Takes note of a mapping that a resume made on the program's behalf. */
void mappings_recreated(const struct block *block);

/* Whether the program has a writable shared mapping, whose history a resume could not undo. */
bool mappings_are_shared(void);
