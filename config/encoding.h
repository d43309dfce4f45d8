/* Text as editors save it, to one plain form. */
#pragma once

#include "base/bytes.h"
#include "base/error.h"

/* Fills the empty `text` with a NUL-terminated copy whose lines end in '\n'. UTF-16 and UTF-32
 * become UTF-8; byte-order marks go; typographic quotes, dashes and spaces become ASCII's. Other
 * bytes stay as they are. The caller frees `text`, after a failure too. */
bool decode_text(const void *contents, size_t size, struct bytes *text, struct error *error);
