#include "config/settings.h"
#include "tests/unit/config/check.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

static struct settings settings;
static struct error error;

#define READ(...) settings_read(&settings, (char *const[]){__VA_ARGS__, NULL}, &error)

static void defaults_hold_for_empty_variables(void **state)
{
    (void)state;
    assert_true(READ("TLC_MTTI=", "TLC_CODEC= ", "TLC_UNKNOWN=", "tlc_other=1", "ATLC_X=1"));
    assert_true(settings.mtti == 4 * 3600 && settings.deadline == 0);
    assert_int_equal(settings.interval.kind, INTERVAL_YOUNG);
    assert_int_equal(settings.codec, CODEC_LOSSY);
    assert_int_equal(settings.log, LOG_LEVEL_INFO);
    assert_int_equal(settings.fail.kind, REHEARSE_NOTHING);
    assert_int_equal(settings.store.keep, 2);
    assert_memory_equal(settings.store.every, ((unsigned[]){0, 0, 0, 1}),
                        sizeof settings.store.every);
    assert_false(settings.has_resume || settings.has_bound || settings.fresh ||
                 settings.store.blocking);
    assert_int_equal(settings.store.directory[0], '/');
    assert_string_equal(strrchr(settings.store.directory, '/'), "/tlc.ckpt");
    assert_string_equal(settings.store.local_directory, "");
    assert_string_equal(settings.registration, "");
}

static void every_variable_is_read(void **state)
{
    (void)state;
    assert_true(READ("HOME=/home/u", "TLC_DIR=~/r\u00e9sultats 2/", "TLC_REGISTRATION=/a.ini",
                     "TLC_MTTI=\"1h30m\"", "TLC_INTERVAL=50 it", "TLC_RESUME=Restart",
                     "TLC_CODEC=zlib\r", "TLC_BOUND=abs:1d-9", "TLC_KEEP=5", "TLC_FRESH=1",
                     "TLC_WALLTIME=@1234", "TLC_LEVELS=local, partner:2,rs:4,shared:8",
                     "TLC_LOCAL_DIR=/ssd", "TLC_WRITE=blocking", "TLC_BANDWIDTH=0.32MB/s",
                     "TLC_FAIL=120it", "TLC_LOG=debug"));
    assert_string_equal(settings.store.directory, "/home/u/r\u00e9sultats 2");
    assert_string_equal(settings.store.local_directory, "/ssd");
    assert_string_equal(settings.registration, "/a.ini");
    assert_true(settings.mtti == 5400 && settings.deadline == 1234);
    assert_true(settings.interval.kind == INTERVAL_ITERATIONS &&
                settings.interval.iterations == 50);
    assert_true(settings.has_resume && settings.resume == RESUME_RESTART);
    assert_true(settings.has_bound && settings.bound.value == 1e-9);
    assert_true(settings.codec == CODEC_ZLIB && settings.log == LOG_LEVEL_DEBUG);
    assert_true(settings.fresh && settings.store.blocking && settings.store.keep == 5);
    assert_true(settings.store.bandwidth == 320000);
    assert_memory_equal(settings.store.every, ((unsigned[]){1, 2, 4, 8}),
                        sizeof settings.store.every);
    assert_true(settings.fail.kind == REHEARSE_AT_ITERATION && settings.fail.iteration == 120);
}

static void random_failures_take_a_seed(void **state)
{
    (void)state;
    char *const forms[] = {"TLC_FAIL=exp:30s", "TLC_FAIL=exp:30s:7", "TLC_FAIL=exp:00:00:30",
                           "TLC_FAIL=exp:00:00:30:7"};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        assert_true(READ(forms[i]));
        assert_true(settings.fail.kind == REHEARSE_AT_RANDOM && settings.fail.mean_seconds == 30);
        assert_int_equal(settings.fail.seed, i % 2 ? 7 : 0);
    }
}

static void the_deadline_comes_from_the_user_or_from_slurm(void **state)
{
    (void)state;
    assert_true(READ("SLURM_JOB_END_TIME=9999999999"));
    assert_true(settings.deadline == 9999999999.0);
    assert_true(READ("SLURM_JOB_END_TIME=9999999999", "TLC_WALLTIME=1h"));
    assert_true(fabs(settings.deadline - (double)time(NULL) - 3600) < 300);
    assert_true(READ("SLURM_JOB_END_TIME=9999999999", "TLC_WALLTIME=none"));
    assert_true(settings.deadline == 0);
    assert_true(READ("SLURM_JOB_END_TIME=1000"));
    assert_true(settings.deadline == 0);
}

static void bad_settings_name_their_cause(void **state)
{
    (void)state;
    const struct refusal bad[] = {
        {"TLC_MTTI=4", "TLC_MTTI=4: a number needs a unit"},
        {"TLC_MTTI=1,5h", "comma"},
        {"TLC_MTBI=1h", "nearest is TLC_MTTI"},
        {"TLC_DIRECTORY=x", "nearest is TLC_DIR,"},
        {"tlc_mtti=1h", "nearest is TLC_MTTI"},
        {"TLC_INTERVAL=50", "50it"},
        {"TLC_INTERVAL=0it", "1 or more"},
        {"TLC_INTERVAL=yung", "did you mean young?"},
        {"TLC_RESUME=yes", "exact, continue or restart"},
        {"TLC_KEEP=0", "from 1 to"},
        {"TLC_FRESH=maybe", "on or off"},
        {"TLC_FRESH=-1", "on or off"},
        {"TLC_FAIL=120", "120it"},
        {"TLC_FAIL=exp:30s:x", "whole number"},
        {"TLC_LEVELS=local", "TLC_LOCAL_DIR"},
        {"TLC_LEVELS=shared:2", "every checkpoint"},
        {"TLC_LEVELS=shared,shared:2", "twice"},
        {"TLC_WALLTIME=30:00", "minutes:seconds"},
        {"TLC_DIR=''", "empty"},
    };
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_refused(READ((char *)bad[i].text), &error, bad[i]);
}

static void very_long_values_are_refused_with_their_cause(void **state)
{
    (void)state;
    static char text[100000];
    for (size_t i = 0; setting_at(i); i++) {
        snprintf(text, sizeof text, "%s=%090000d", setting_at(i)->name, 1);
        assert_refused(READ(text), &error, (struct refusal){setting_at(i)->name, "longer than"});
    }
}

static void tlc_ini_is_found_in_the_working_directory(void **state)
{
    (void)state;
    char folder[] = "/tmp/tlc-settings-XXXXXX", home[4096];
    assert_true(getcwd(home, sizeof home) && mkdtemp(folder) && chdir(folder) == 0);
    FILE *file = fopen("tlc.ini", "w");
    assert_true(file && fclose(file) == 0);
    assert_true(READ("A=b"));
    assert_string_equal(strrchr(settings.registration, '/'), "/tlc.ini");
    assert_true(READ("TLC_REGISTRATION=none"));
    assert_string_equal(settings.registration, "");
    assert_true(unlink("tlc.ini") == 0 && chdir(home) == 0 && rmdir(folder) == 0);
}

static void the_manual_has_exactly_the_tables_rows(void **state)
{
    (void)state;
    FILE *page = fopen("../../../docs/settings.md", "r");
    assert_non_null(page);
    size_t rows = 0;
    for (char line[1024], expected[1024]; fgets(line, sizeof line, page);) {
        if (strncmp(line, "| `TLC_", 7) != 0)
            continue;
        char *kept = line;
        for (const char *at = line; (*kept = *at); at++)
            kept += *at != '`';
        const struct setting *setting = setting_at(rows++);
        assert_non_null(setting);
        snprintf(expected, sizeof expected, "| %s | %s | %s |\n", setting->name, setting->fallback,
                 setting->help);
        assert_string_equal(line, expected);
    }
    fclose(page);
    assert_null(setting_at(rows));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_hold_for_empty_variables),
        cmocka_unit_test(every_variable_is_read),
        cmocka_unit_test(random_failures_take_a_seed),
        cmocka_unit_test(the_deadline_comes_from_the_user_or_from_slurm),
        cmocka_unit_test(bad_settings_name_their_cause),
        cmocka_unit_test(very_long_values_are_refused_with_their_cause),
        cmocka_unit_test(tlc_ini_is_found_in_the_working_directory),
        cmocka_unit_test(the_manual_has_exactly_the_tables_rows),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
