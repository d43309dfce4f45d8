#include "config/registration.h"
#include "tests/unit/config/check.h"

#include <ini.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char PLAIN[] = "[solver]\n"
                            "resume = restart\n"
                            "guess_at = function:cg_solve\n"
                            "[vector x]\n"
                            "at = alloc:make_solution#2\n"
                            "type = f32\n"
                            "bound = rel:1e-4\n"
                            "shape = 8x4\n"
                            "[vector work]\n"
                            "at = symbol:w\n"
                            "role = scratch\n";

static struct registration registration;
static struct error error;

static bool parse(const char *text)
{
    return registration_parse(&registration, "a.ini", text, strlen(text), &error);
}

static void assert_reads_as_plain(const void *contents, size_t size)
{
    if (!registration_parse(&registration, "a.ini", contents, size, &error))
        fail_msg("%s", error.text);
    const struct registered_vector *x = &registration.vectors[0], *work = x + 1;
    assert_true(registration.has_resume && registration.resume == RESUME_RESTART);
    assert_string_equal(format_place(&registration.guess_at).text, "function:cg_solve");
    assert_int_equal(registration.boundary.kind, PLACE_NONE);
    assert_int_equal(registration.vector_count, 2);
    assert_string_equal(x->name, "x");
    assert_string_equal(format_place(&x->at).text, "alloc:make_solution#2");
    assert_int_equal(x->at.line, 5);
    assert_true(x->type == VALUE_F32 && x->bound.kind == BOUND_REL && x->bound.value == 1e-4);
    assert_true(x->shape.axis[0] == 8 && x->shape.axis[1] == 4 && !x->scratch);
    assert_true(work->scratch && work->type == VALUE_F64 && work->bound.kind == BOUND_AUTO);
}

static void line_ends_and_indentation_do_not_matter(void **state)
{
    (void)state;
    static char long_comment[20000];
    snprintf(long_comment, sizeof long_comment, " ; %019000d\n", 0);
    const char *ends[] = {"\n",       "\r\n",     "\r",        " \t\n\t  ", ";it's\n",
                          " # why\n", " ! why\n", " // why\n", "\n\ufeff",  long_comment};
    for (size_t i = 0; i < COUNT_OF(ends); i++) {
        struct bytes text = {0};
        for (const char *at = PLAIN; at[1]; at++)
            bytes_put(&text, *at == '\n' ? ends[i] : at, *at == '\n' ? strlen(ends[i]) : 1);
        assert_reads_as_plain(text.data, text.size);
        bytes_free(&text);
    }
}

static void encodings_do_not_matter(void **state)
{
    (void)state;
    const struct {
        size_t width;
        bool big_endian, marked;
    } encodings[] = {{2, 0, 1}, {2, 1, 1}, {2, 0, 0}, {2, 1, 0}, {4, 0, 1}, {4, 1, 1}};
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        struct bytes text = {0};
        size_t width = encodings[i].width;
        for (int at = encodings[i].marked ? -1 : 0; at < (int)strlen(PLAIN); at++) {
            uint32_t character = at < 0 ? 0xfeff : (uint8_t)PLAIN[at];
            for (size_t byte = 0; byte < width; byte++)
                bytes_put_u8(&text,
                             (uint8_t)(character >>
                                       8 * (encodings[i].big_endian ? width - 1 - byte : byte)));
        }
        assert_reads_as_plain(text.data, text.size);
        assert_false(registration_parse(&registration, "a.ini", text.data, text.size - 1, &error));
        bytes_free(&text);
    }
}

static void spelling_does_not_matter(void **state)
{
    (void)state;
    const char text[] = "\ufeff[ SOLVER ] ; caf\xe9\n"
                        "Resume: 'RESTART'\n"
                        "guess-at = \u201cFunction: cg_solve\u201d\n"
                        "[Vector \"x\"]\n"
                        "AT=\"alloc:make_solution#2\" #1 is b\n"
                        "type\u00a0=\u00a0REAL*4 #4 bytes\n"
                        "bound = REL:1d\u22124\n"
                        "shape = 8 X 4\n"
                        "[vector:work]\n"
                        "at = symbol:w\n"
                        "role = Scratch";
    assert_reads_as_plain(text, strlen(text));
    assert_true(parse("[vector x]\nat = \"alloc:a ;b #c.f90:7\"\n"));
    assert_string_equal(registration.vectors[0].at.name, "a ;b #c.f90");
}

static void long_names_are_whole_or_refused(void **state)
{
    (void)state;
    char text[5000];
    const char *format = "[solver]\nguess_at = function:%0*d\n";
    snprintf(text, sizeof text, format, PLACE_MAX_NAME - 1, 0);
    assert_true(parse(text));
    assert_int_equal(strlen(registration.guess_at.name), PLACE_MAX_NAME - 1);
    for (int length = PLACE_MAX_NAME; length < 4200; length++) {
        snprintf(text, sizeof text, format, length, 0);
        assert_refused(parse(text), &error, (struct refusal){"a long name", "longer than"});
    }
}

static void errors_give_line_and_cause(void **state)
{
    (void)state;
    const struct refusal bad[] = {
        {"resume = exact", "a.ini:1: resume belongs under [solver]"},
        {"[solver]\n\nresme = exact", "a.ini:3: unknown key 'resme' (did you mean resume?)"},
        {"[solver]\nbound = auto", ":2: bound belongs under [vector NAME]"},
        {"[solver]\nresume = exact\n[solver]\nresume = exact",
         ":4: resume is given twice, here and on line 2"},
        {"[solver]\nresume\nresume = exact", ":2: expected KEY = VALUE"},
        {"[solver]\nresume =", ":2: resume has no value"},
        {"[solver]\nresume = lossy", "resume = lossy: unknown way to resume"},
        {"[solver\n", ":1: a section's header"},
        {"[solver] resume = exact\n", ":1: a section's header"},
        {"[vectro x]", "did you mean vector?"},
        {"[vector]", "needs a name"},
        {"\n[vector x]\n[solver]", ":2: [vector x] needs"},
        {"[vector x]\nat = changing\n[vector x]", ":3: [vector x] is given twice"},
        {"[vector x]\nat = alloc:f\n[vector y]\nat = alloc:f#1", ":4: vectors x and y"},
        {"[vector x]\nat = alloc:f #2", "count or a comment"},
        {"[solver]\nguess_at = mpi:MPI_Wtime # 2", "count or a comment"},
        {"[vector x]\nbound = rel:0,001", "comma"},
    };
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_refused(parse(bad[i].text), &error, bad[i]);
}

static void the_number_of_vectors_is_limited(void **state)
{
    (void)state;
    char text[4096] = "";
    for (int i = 0; i <= REGISTRATION_MAX_VECTORS; i++) {
        assert_true(parse(text));
        snprintf(text + strlen(text), 64, "[vector v%d]\nat = symbol:v%d\n", i, i);
    }
    assert_refused(parse(text), &error, (struct refusal){"65 vectors", "more than 64"});
}

static void files_are_read_or_refused(void **state)
{
    (void)state;
    char path[] = "/tmp/tlc r\u00e9g XXXXXX";
    int file = mkstemp(path);
    assert_int_equal(write(file, PLAIN, strlen(PLAIN)), strlen(PLAIN));
    assert_true(registration_read(&registration, path, &error));
    assert_string_equal(registration.path, path);
    assert_int_equal(registration.vector_count, 2);
    const struct {
        off_t size;
        const char *reason;
    } grown[] = {{1000, "not a text file"}, {REGISTRATION_MAX_BYTES + 1, "larger than 1 MiB"}};
    for (size_t i = 0; i < COUNT_OF(grown); i++) {
        assert_int_equal(ftruncate(file, grown[i].size), 0);
        assert_refused(registration_read(&registration, path, &error), &error,
                       (struct refusal){path, grown[i].reason});
    }
    close(file);
    unlink(path);
    const struct refusal bad[] = {
        {path, "No such file"}, {".", "regular"}, {"/dev/zero", "regular"}};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_refused(registration_read(&registration, bad[i].text, &error), &error, bad[i]);
}

static void each_way_to_resume_has_its_needs(void **state)
{
    (void)state;
    assert_true(parse(""));
    assert_true(registration_suits(&registration, RESUME_EXACT, &error));
    assert_false(registration_suits(&registration, RESUME_CONTINUE, &error));
    assert_true(parse("[vector x]\nat = changing"));
    assert_true(registration_suits(&registration, RESUME_CONTINUE, &error));
    assert_refused(registration_suits(&registration, RESUME_RESTART, &error), &error,
                   (struct refusal){"restart", "guess_at"});
    assert_true(parse(PLAIN));
    assert_true(registration_suits(&registration, RESUME_RESTART, &error));
}

static void the_programs_inih_options_neither_matter_nor_change(void **state)
{
    (void)state;
    ini_max_line = 10;
    ini_use_stack = false;
    ini_allow_no_value = true;
    assert_reads_as_plain(PLAIN, strlen(PLAIN));
    assert_false(parse("[solver]\nresume\n"));
    assert_true(ini_max_line == 10 && !ini_use_stack && ini_allow_inline_comments);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(line_ends_and_indentation_do_not_matter),
        cmocka_unit_test(encodings_do_not_matter),
        cmocka_unit_test(spelling_does_not_matter),
        cmocka_unit_test(long_names_are_whole_or_refused),
        cmocka_unit_test(errors_give_line_and_cause),
        cmocka_unit_test(the_number_of_vectors_is_limited),
        cmocka_unit_test(files_are_read_or_refused),
        cmocka_unit_test(each_way_to_resume_has_its_needs),
        cmocka_unit_test(the_programs_inih_options_neither_matter_nor_change),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
