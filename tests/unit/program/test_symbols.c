#include "preload/program/symbols.h"
#include "preload/program/trap.h"
#include "tests/unit/config/check.h"

#include <dlfcn.h>
#include <stdio.h>

static struct symbols *symbols;
static struct error error;
static void *library;
static bool has_dwarf;

/* The return addresses of the subjects' calls back, in order. */
static uintptr_t calls[16];
static size_t call_count;

static __attribute__((noinline)) void note_call(void)
{
    calls[call_count++] = (uintptr_t)__builtin_return_address(0);
}

static void run(const char *function)
{
    call_count = 0;
    ((void (*)(void (*)(void)))dlsym(library, function))(note_call);
}

static bool find_code(const char *text, struct code_place *found)
{
    struct place place;
    assert_true(parse_place(text, PLACE_FOR_DATA, &place, NULL) ||
                parse_place(text, PLACE_FOR_CODE, &place, NULL));
    return symbols_find_code(symbols, &place, found, &error);
}

static bool find_data(const char *text, struct address_range *found)
{
    struct place place;
    assert_true(parse_place(text, PLACE_FOR_DATA, &place, NULL));
    return symbols_find_data(symbols, &place, found, &error);
}

/* `expected` has an x for each call of the last run that was made in the place, else a dot. */
static void assert_makes_calls(const char *text, const char *expected)
{
    struct code_place place;
    if (!find_code(text, &place))
        fail_msg("%s", error.text);
    char actual[COUNT_OF(calls) + 1] = "";
    for (size_t i = 0; i < call_count; i++)
        actual[i] = code_place_holds(&place, &calls[i], 1) ? 'x' : '.';
    if (strcmp(actual, expected) != 0)
        fail_msg("%s made calls %s, not %s", text, actual, expected);
    assert_true(place.entries.size > 0);
    code_place_free(&place);
}

static void assert_data(const char *text, const char *symbol, size_t size)
{
    struct address_range range;
    if (!find_data(text, &range))
        fail_msg("%s", error.text);
    assert_int_equal(range.end - range.begin, size);
    if (symbol)
        assert_int_equal(range.begin, (uintptr_t)dlsym(library, symbol));
}

static void assert_no_code(const char *text, const char *reason)
{
    struct code_place place;
    assert_refused(find_code(text, &place), &error, (struct refusal){text, reason});
}

static void assert_no_data(const char *text, const char *reason)
{
    struct address_range range;
    assert_refused(find_data(text, &range), &error, (struct refusal){text, reason});
}

static void c_functions(void **state)
{
    (void)state;
    run("run_first");
    assert_makes_calls("function:run_first", "x..x");
    assert_makes_calls("function:run_first()", "x..x");
    assert_makes_calls("alloc:cloned_step", ".x..");
    assert_makes_calls("function:first.c::twin", "..x.");
    assert_makes_calls("function:second.c::twin", "....");
    assert_no_code("function:twin", "first.c::twin, second.c::twin");
    assert_no_code("function:run_frist", "the nearest: run_first");
    if (has_dwarf)
        assert_makes_calls("function:inlined_step", "x...");
    else
        assert_no_code("function:inlined_step", "no such function");
}

/* Two functions that one line declares, one of whose names holds the other's. */
#define DEFINE_PAIR(name)                                                                          \
    static __attribute__((noinline)) void name(void)                                               \
    {                                                                                              \
        note_call();                                                                               \
        calls[15] = 1;                                                                             \
    }                                                                                              \
    static __attribute__((noinline)) void name##_again(void)                                       \
    {                                                                                              \
        note_call();                                                                               \
        calls[15] = 2;                                                                             \
    }
DEFINE_PAIR(smooth)

static void functions_from_one_macro_are_told_apart(void **state)
{
    (void)state;
    call_count = 0;
    smooth();
    smooth_again();
    assert_makes_calls("function:smooth_again", ".x");
}

static void a_functions_entry_is_its_address(void **state)
{
    (void)state;
    const char *names[] = {"function:run_first", "function:note_call"};
    uintptr_t addresses[] = {(uintptr_t)dlsym(library, "run_first"), (uintptr_t)note_call};
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        struct code_place place;
        assert_true(find_code(names[i], &place));
        assert_int_equal(place.entries.size, sizeof(uintptr_t));
        assert_memory_equal(place.entries.data, &addresses[i], sizeof(uintptr_t));
        code_place_free(&place);
    }
}

static void c_variables(void **state)
{
    (void)state;
    assert_data("symbol:pressure", "pressure", 800);
    assert_data("symbol:second.c::workspace", NULL, 160);
    assert_data("symbol:calls", NULL, sizeof calls);
    assert_no_data("symbol:workspace", "first.c::workspace, second.c::workspace");
    assert_no_data("symbol:presure", "the nearest: pressure");
    assert_no_data("symbol:table_of_weights", "constant");
    assert_no_data("symbol:per_thread", "thread-local");
    assert_no_data("pointer:first.c::steps", "cannot hold a pointer");
    assert_no_data("symbol:main_arena", "no such");
}

static void lines(void **state)
{
    (void)state;
    run("run_first");
    if (!has_dwarf) {
        assert_no_code("line:first.c:36", "no such source file");
        return;
    }
    assert_makes_calls("line:first.c:36", "...x");
    assert_makes_calls("line:program/subjects/first.c:12", "x...");
    assert_makes_calls("alloc:./first.c:33", "x...");
    assert_no_code("line:first.c:30", "lines 28 and 32 have");
    assert_no_code("line:irst.c:36", "subjects/first.c");
    assert_no_code("line:other/first.c:36", "no such source file");
}

static void descriptions_and_offsets(void **state)
{
    (void)state;
    run("run_first");
    Dl_info module;
    assert_true(dladdr((void *)calls[3], &module));
    char offset[200], expected[300], text[300];
    snprintf(offset, sizeof offset, "%s+0x%zx", strrchr(module.dli_fname, '/') + 1,
             (size_t)(calls[3] - (uintptr_t)module.dli_fbase));
    snprintf(expected, sizeof expected, "run_first (%s)", has_dwarf ? "first.c:36" : offset);
    symbols_describe(symbols, calls[3], text, sizeof text);
    assert_string_equal(text, expected);
    snprintf(text, sizeof text, "alloc:%s", offset);
    assert_makes_calls(text, "...x");
    const char *name = strrchr(module.dli_fname, '/') + 1;
    size_t entry = (size_t)((char *)dlsym(library, "run_first") - (char *)module.dli_fbase);
    snprintf(text, sizeof text, "address:%s+0x%zx", name, entry);
    assert_makes_calls(text, "....");
    snprintf(text, sizeof text, "address:%s+0x%zx", name,
             (size_t)(calls[3] - (uintptr_t)module.dli_fbase) - 1);
    assert_no_code(text, "no call returns there");
    assert_no_code("address:unit_program_symbols+0xfffffff", "no code there");
    assert_no_code("address:solver+0x1000", "the executable is unit_program_symbols");
}

static __attribute__((noinline)) uintptr_t own_return_address(void)
{
    __asm__ volatile("");
    return (uintptr_t)__builtin_return_address(0);
}

static void a_direct_call_is_a_place(void **state)
{
    (void)state;
    uintptr_t call = own_return_address() - TRAP_CALL_SIZE;
    Dl_info module;
    assert_true(dladdr((void *)call, &module));
    struct place place = {PLACE_OFFSET, "unit_program_symbols",
                          .number = call - (uintptr_t)module.dli_fbase};
    struct code_place code = {0};
    struct error error;
    assert_true(symbols_find_code(symbols, &place, &code, &error));
    assert_int_equal(*BYTES_ITEMS(code.entries, uintptr_t), call);
    code_place_free(&code);
}

static void cxx_names(void **state)
{
    (void)state;
#ifndef SUBJECTS_HAVE_CXX
    skip();
#endif
    run("run_algebra");
    assert_makes_calls("function:apply", "x....");
    assert_makes_calls("function:Matrix::apply() const", "x....");
    assert_makes_calls("function:_ZNK2la6Matrix5applyEv", "x....");
    assert_makes_calls("function:relax(const Matrix &, int)", ".x...");
    assert_makes_calls("function:la::relax(void (*)())", "..x..");
    assert_makes_calls("function:la::reduce", "...x.");
    assert_makes_calls("function:reduce<double>", "...x.");
    if (has_dwarf)
        assert_makes_calls("function:la::hidden(void (*)())", "....x");
    assert_no_code("function:relax", "la::relax(la::Matrix const&, int)");
    assert_no_code("function:a::relax", "no such function");
    assert_no_code("function:reduce<float>", "no such function");
    assert_data("pointer:history", "_ZN2la7historyE", 3 * sizeof(void *));
}

static void fortran_names(void **state)
{
    (void)state;
#ifndef SUBJECTS_HAVE_Fortran
    skip();
#endif
    run("sweep_");
    assert_makes_calls("function:sweep", "x");
    assert_makes_calls("function:SWEEP", "x");
    assert_makes_calls("function:sweep_", "x");
    run("__fields_MOD_advance");
    assert_makes_calls("function:Advance", "x");
    assert_makes_calls("function:FIELDS::ADVANCE", "x");
    assert_data("symbol:VELOCITY", "__fields_MOD_velocity", 240);
    assert_data("symbol:fields::flux", "__fields_MOD_flux", 24);
    assert_data("symbol:mesh", "mesh_", 320);
    assert_data("symbol:/MESH/", "mesh_", 320);
    assert_no_data("symbol:flux", "old_fields::flux");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(c_functions),
        cmocka_unit_test(a_functions_entry_is_its_address),
        cmocka_unit_test(functions_from_one_macro_are_told_apart),
        cmocka_unit_test(c_variables),
        cmocka_unit_test(lines),
        cmocka_unit_test(descriptions_and_offsets),
        cmocka_unit_test(a_direct_call_is_a_place),
        cmocka_unit_test(cxx_names),
        cmocka_unit_test(fortran_names),
    };
    const char *builds[] = {SUBJECTS "/libsubjects_plain.so", SUBJECTS "/libsubjects_debug.so"};
    symbols = symbols_open(&error);
    int failed = 0;
    for (size_t i = 0; i < COUNT_OF(builds); i++) {
        has_dwarf = i;
        library = dlopen(builds[i], RTLD_NOW);
        if (!library)
            return puts(dlerror()), 1;
        failed += cmocka_run_group_tests_name(builds[i], tests, NULL, NULL);
        dlclose(library);
    }
    symbols_close(symbols);
    return failed;
}
