#include "store/events.h"
#include "tests/unit/store/scratch.h"
#include "tests/unit/unit.h"

#include <math.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static const char *contents(const char *path)
{
    static char text[1024];
    FILE *file = fopen(path, "re");
    assert_non_null(file);
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    fclose(file);
    return text;
}

static void append_one(void)
{
    struct event event = event_begin("one");
    event_append(&event, ".");
}

static void a_line_is_json_whatever_the_text(void **state)
{
    assert_int_equal(chdir(*state), 0);
    struct event event = event_begin("saved");
    event_text(&event, "name", "a\"\\\n\xc3\xa9\xff\xed\xa0\x80\xc3");
    event_integer(&event, "count", UINT64_MAX);
    event_number(&event, "tenth", 0.1);
    event_number(&event, "sum", 0.1 + 0.2);
    event_number(&event, "ratio", INFINITY);
    event_append(&event, *state);
    const char *line = contents("events.jsonl");
    assert_ptr_equal(strstr(line, "{\"event\":\"saved\",\"time\":1"), line);
    assert_string_equal(strstr(line, ",\"name\""),
                        ",\"name\":\"a\\\"\\\\\\u000a\xc3\xa9\\ufffd\\ufffd\\ufffd\\ufffd\\ufffd\","
                        "\"count\":18446744073709551615,\"tenth\":0.1,\"sum\":0.30000000000000004,"
                        "\"ratio\":null}\n");
    struct stat status;
    assert_int_equal(stat("events.jsonl", &status), 0);
    assert_int_equal(status.st_mode & 0777, 0600);
}

static void a_torn_line_does_not_spoil_the_next(void **state)
{
    assert_int_equal(chdir(*state), 0);
    append_one();
    assert_int_equal(truncate("events.jsonl", 4), 0);
    append_one();
    assert_memory_equal(contents("events.jsonl"), "{\"ev\n{\"event\"", 13);
}

static void no_link_is_followed_and_no_fifo_waited_for(void **state)
{
    assert_int_equal(chdir(*state), 0);
    assert_int_equal(mknod("target", S_IFREG | 0600, 0), 0);
    int (*const plant[])(const char *, const char *) = {symlink, link};
    for (size_t i = 0; i < 2; i++) {
        assert_int_equal(plant[i]("target", "events.jsonl"), 0);
        append_one();
        assert_string_equal(contents("target"), "");
        unlink("events.jsonl");
    }
    assert_int_equal(mkfifo("events.jsonl", 0600), 0);
    append_one();
}

static void a_file_size_limit_raises_no_signal(void **state)
{
    assert_int_equal(chdir(*state), 0);
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){0, before.rlim_max});
    append_one();
    setrlimit(RLIMIT_FSIZE, &before);
    assert_string_equal(contents("events.jsonl"), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_line_is_json_whatever_the_text),
        scratch_test(a_torn_line_does_not_spoil_the_next),
        scratch_test(no_link_is_followed_and_no_fifo_waited_for),
        scratch_test(a_file_size_limit_raises_no_signal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
