#include "config/forms.h"

#include "base/export.h"
#include "config/words.h"

#include <stdio.h>
#include <string.h>

static const struct choice BOUND_KINDS[] = {
    [BOUND_AUTO] = {"auto", BOUND_AUTO},
    [BOUND_PWREL] = {"pwrel", BOUND_PWREL},
    [BOUND_REL] = {"rel", BOUND_REL},
    [BOUND_ABS] = {"abs", BOUND_ABS},
    [BOUND_RESIDUAL] = {"residual", BOUND_RESIDUAL},
    [BOUND_LOSSLESS] = {"lossless", BOUND_LOSSLESS},
};

static bool takes_value(enum bound_kind kind)
{
    return kind == BOUND_PWREL || kind == BOUND_REL || kind == BOUND_ABS;
}

bool parse_bound(const char *text, struct bound *bound, struct error *error)
{
    text = skip_blanks(text);
    if (is_digit(*text) || *text == '.')
        return failure(error, "a number alone does not say what it is relative to; put pwrel: (to "
                              "each value), rel: (to the value range) or abs: before it");
    char word[64];
    size_t length = strcspn(text, ":= \t");
    snprintf(word, sizeof word, "%.*s", (int)length, text);
    int kind;
    if (!parse_choice(word, "kind of bound", BOUND_KINDS, COUNT_OF(BOUND_KINDS), &kind, error))
        return false;
    *bound = (struct bound){.kind = kind};
    const char *name = BOUND_KINDS[kind].spellings, *value = skip_blanks(text + length);
    if (!takes_value(kind))
        return !*value || failure(error, "%s takes no value", name);
    value = skip_blanks(value + (*value == ':' || *value == '='));
    if (!*value)
        return failure(error, "%s needs a value, as in %s:1e-4", name, name);
    if (!parse_number(value, &bound->value, error))
        return false;
    if (bound->value < 0)
        return failure(error, "a bound cannot be negative");
    if (kind != BOUND_ABS && bound->value >= 1)
        return failure(error, "a relative bound must be below 1, as in %s:1e-4", name);
    return true;
}

struct formatted format_bound(struct bound bound)
{
    struct formatted out;
    bool valued = takes_value(bound.kind);
    snprintf(out.text, sizeof out.text, "%s%s%.32s", BOUND_KINDS[bound.kind].spellings,
             valued ? ":" : "", valued ? format_number(bound.value, 0).text : "");
    return out;
}

static const char *after_axis_separator(const char *text)
{
    static const char *const separators[] = {"x", "*", ",", "\u00d7"};
    for (size_t i = 0; i < COUNT_OF(separators); i++)
        if (after_prefix(text, separators[i]))
            return after_prefix(text, separators[i]);
    return NULL;
}

bool parse_shape(const char *text, struct shape *shape, struct error *error)
{
    *shape = (struct shape){{0}};
    if (same_word(text, "auto"))
        return true;
    size_t product = 1;
    for (size_t axis = 0; text && axis < COUNT_OF(shape->axis); axis++) {
        text = skip_blanks(text);
        /* A leading zero is an empty axis, or the thousands of 1,024. */
        if (!is_digit(*text) || *text == '0')
            break;
        size_t *length = &shape->axis[axis];
        bool overflow = false;
        for (; is_digit(*text); text++)
            overflow |= __builtin_mul_overflow(*length, 10, length) ||
                        __builtin_add_overflow(*length, *text - '0', length);
        if (overflow || __builtin_mul_overflow(product, *length, &product))
            return failure(error, "the shape has more values than memory can hold");
        text = skip_blanks(text);
        if (!*text)
            return true;
        text = after_axis_separator(text);
    }
    return failure(error, "not a shape: give one to four lengths above zero, fastest axis first, "
                          "as in 96x80x72");
}

struct formatted format_shape(struct shape shape)
{
    struct formatted out = {"auto"};
    size_t used = 0;
    for (size_t i = 0; i < COUNT_OF(shape.axis) && shape.axis[i]; i++)
        used += (size_t)snprintf(out.text + used, sizeof out.text - used, "%s%zu", i ? "x" : "",
                                 shape.axis[i]);
    return out;
}

bool parse_type(const char *text, enum value_type *type, struct error *error)
{
    static const struct choice types[] = {
        {"f64|double|float64|double precision|real*8|real(8)|real(kind=8)|real64|real(real64)",
         VALUE_F64},
        {"f32|float|float32|single|real*4|real(4)|real(kind=4)|real32|real(real32)", VALUE_F32},
        {"c128|complex128|double complex|complex double|complex<double>|std::complex<double>|"
         "complex*16|complex(8)|complex(kind=8)|complex(real64)",
         VALUE_C128},
        {"c64|complex64|float complex|complex float|complex<float>|std::complex<float>|"
         "complex*8|complex(4)|complex(kind=4)|complex(real32)",
         VALUE_C64},
    };
    if (same_word(text, "real") || same_word(text, "complex"))
        return failure(error, "the size of '%s' depends on the compiler's options; use %s", text,
                       same_word(text, "real") ? "f32 or f64" : "c64 or c128");
    int value;
    if (!parse_choice(text, "type", types, COUNT_OF(types), &value, error))
        return false;
    *type = value;
    return true;
}

bool parse_resume_mode(const char *text, enum resume_mode *mode, struct error *error)
{
    static const struct choice modes[] = {
        {"exact", RESUME_EXACT}, {"continue", RESUME_CONTINUE}, {"restart", RESUME_RESTART}};
    int value;
    if (!parse_choice(text, "way to resume", modes, COUNT_OF(modes), &value, error))
        return false;
    *mode = value;
    return true;
}

bool parse_codec(const char *text, enum codec_kind *kind, struct error *error)
{
    static const struct choice kinds[] = {{"lossy", CODEC_LOSSY},
                                          {"lossless", CODEC_LOSSLESS},
                                          {"zlib", CODEC_ZLIB},
                                          {"none", CODEC_NONE}};
    int value;
    if (!parse_choice(text, "codec", kinds, COUNT_OF(kinds), &value, error))
        return false;
    *kind = value;
    return true;
}
