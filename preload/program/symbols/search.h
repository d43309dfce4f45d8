/* Looking for one place in one image. */
#pragma once

#include "preload/program/symbols/image.h"
#include "preload/program/symbols/names.h"

/* SEARCH_REFUSED sets the error, and ends the search: the name is ambiguous, say. */
enum search_result { SEARCH_MISSED, SEARCH_FOUND, SEARCH_REFUSED };

enum search_result search_data(const struct image *image, const struct place *place,
                               struct address_range *found, struct error *error);
enum search_result search_function(const struct image *image, const struct place *place,
                                   struct code_place *found, struct error *error);
enum search_result search_line(const struct image *image, const struct place *place,
                               struct code_place *found, struct error *error);

/* Offers the source files that the image's line tables name. */
void offer_source_files(const struct image *image, const char *wanted, struct nearest *nearest);
/* Offers the functions that only DWARF knows. */
void offer_inlined_functions(const struct image *image, const struct query *query,
                             struct nearest *nearest);
