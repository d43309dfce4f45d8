/* The forms that settings, the registration file and the command share, in any case and with
 * blanks between their parts. An error says what is wrong and what is allowed; the caller puts the
 * option, variable or line before it. Each formatter writes what its parser reads back. */
#pragma once

#include "config/units.h"
#include "policy/bound.h"
#include "store/part.h"

/* pwrel:1e-4, rel:1e-4, abs:1e-9, residual, auto, lossless. */
bool parse_bound(const char *text, struct bound *bound, struct error *error);
struct formatted format_bound(struct bound bound);

/* 96x80x72, fastest axis first; `auto` is all zero. */
bool parse_shape(const char *text, struct shape *shape, struct error *error);
struct formatted format_shape(struct shape shape);

/* f32, f64, c64 or c128, or the name in C, Fortran or NumPy. value_type_name is the formatter. */
bool parse_type(const char *text, enum value_type *type, struct error *error);

/* exact, continue, restart. resume_mode_name is the formatter. */
bool parse_resume_mode(const char *text, enum resume_mode *mode, struct error *error);

/* lossy, lossless, zlib, none. */
bool parse_codec(const char *text, enum codec_kind *kind, struct error *error);
