/* Whether the processor can read at an address. It cannot in a GPU's memory. One thread only. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { READABLE_PAGE = 4096, READABLE_PAGES_KEPT = 256 };

/* The numbers of pages that were found readable, each at its number modulo the length. */
extern uintptr_t readable_pages[READABLE_PAGES_KEPT];

bool probe_page(uintptr_t page);

/* Not for NULL. Costs a system call the first time on a page. */
static inline bool is_readable(const void *data)
{
    uintptr_t page = (uintptr_t)data / READABLE_PAGE;
    return readable_pages[page % READABLE_PAGES_KEPT] == page || probe_page(page);
}
