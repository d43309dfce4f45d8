#include "preload/session.h"

#include "base/hash.h"
#include "config/units.h"
#include "preload/interrupts.h"
#include "preload/outside/outside.h"
#include "preload/program/entry.h"

#include <dirent.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A kill says nothing about a checkpoint. But one that makes each resume hang, or run out of
 * memory, leaves no other trace, and luck does not strike the same few iterations that often. */
enum { MAX_CRASHES = 3, MAX_TRIES = 10 };

static struct session *first_session;
static struct store *_Atomic resumed_store;

struct event session_event(const struct session *session, const char *name)
{
    char key[17];
    snprintf(key, sizeof key, "%016" PRIx64, session->key);
    struct event event = event_begin(name);
    event_text(&event, "problem", key);
    return event;
}

void session_log(const struct session *session, struct event *event)
{
    if (session->team.rank == 0)
        event_append(event, job.settings.store.directory);
    else
        bytes_free(&event->text);
}

static void log_launch(const struct session *session)
{
    struct event event = session_event(session, "launch");
    event_text(&event, "program", job.program);
    event_text(&event, "arguments", entry_arguments());
    event_integer(&event, "ranks", (uint64_t)session->team.size);
    event_text(&event, "mode", resume_mode_name(job.mode));
    event_number(&event, "mtti_s", job.settings.mtti);
    session_log(session, &event);
}

/* A user who expected a resume needs to hear why there is none. */
static void mention_other_launches(struct session *session)
{
    const char *directory = job.settings.store.directory;
    DIR *folder = opendir(directory);
    size_t length = strlen(job.program);
    char key[17], path[sizeof job.settings.store.directory + 256];
    snprintf(key, sizeof key, "%016" PRIx64, session->key);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        if (strncmp(entry->d_name, job.program, length) != 0 || strstr(entry->d_name, key))
            continue;
        snprintf(path, sizeof path, "%s/%s", directory, entry->d_name);
        log_info(
            "%s belongs to another problem (another build or other arguments); it is left alone",
            path);
        break;
    }
    if (folder)
        closedir(folder);
}

struct session *session_open(MPI_Comm comm, uint64_t salt, struct error *error)
{
    struct team team = team_of(comm);
    struct session *session = calloc(1, sizeof *session);
    uint64_t key = salt ? hash_mix(job.launch_key, salt) : job.launch_key;
    error_set(error, "out of memory");
    struct store *store = team_all(&team, session != NULL)
                              ? store_open(comm, &job.settings.store, job.program, key, error)
                              : NULL;
    if (!session || !store) {
        free(session);
        return NULL;
    }
    *session = (struct session){.team = team, .store = store, .key = key};
    log_launch(session);
    if (!job.settings.fresh)
        session->stored_count = store_survey(store, &session->stored);
    if (!job.settings.fresh && !session->stored_count && !salt && team.rank == 0)
        mention_other_launches(session);
    struct session **last = &first_session;
    while (*last)
        last = &(*last)->next;
    return *last = session;
}

void sessions_close(bool finished)
{
    resumed_store = NULL;
    while (first_session) {
        struct session *session = first_session;
        first_session = session->next;
        store_close(session->store, finished);
        if (session->team.comm != job.world.comm)
            REAL(Comm_free)(&session->team.comm);
        free(session);
    }
}

static void log_set_aside(const struct session *session, const struct stored *checkpoint,
                          const char *reason)
{
    struct event event = session_event(session, "set_aside");
    event_integer(&event, "iteration", checkpoint->label.iteration);
    event_text(&event, "reason", reason);
    session_log(session, &event);
}

void session_set_aside(struct session *session, const struct stored *checkpoint, const char *reason)
{
    log_warning("the checkpoint of iteration %" PRIu64 " is set aside: %s",
                checkpoint->label.iteration, reason);
    store_set_aside(session->store, checkpoint, reason);
    log_set_aside(session, checkpoint, reason);
}

bool session_may_try(struct session *session, const struct stored *checkpoint)
{
    char reason[96];
    if (checkpoint->crashes >= MAX_CRASHES)
        snprintf(reason, sizeof reason, "%u relaunches from it have crashed", checkpoint->crashes);
    else if (checkpoint->tries >= MAX_TRIES && job.settings.fail.kind != REHEARSE_AT_RANDOM)
        snprintf(reason, sizeof reason, "%u relaunches in a row have ended while resuming from it",
                 checkpoint->tries);
    else
        return true;
    session_set_aside(session, checkpoint, reason);
    return false;
}

void session_note_other_problem(struct session *session, const char *path, const char *how)
{
    if (!session->told_of_other_problem)
        log_info("%s belongs to another problem (%s); it is left alone", path, how);
    session->told_of_other_problem = true;
}

bool session_load(struct session *session, const struct stored *checkpoint, struct part *part)
{
    struct error error;
    if (store_load(session->store, checkpoint, part, &error))
        return true;
    log_warning("the checkpoint of iteration %" PRIu64 " cannot be used: %s",
                checkpoint->label.iteration, error.text);
    return false;
}

static void note_crash(void)
{
    const struct store *store = resumed_store;
    if (store)
        store_note_crash(store);
}

bool session_begin_resume(struct session *session, const struct stored *checkpoint)
{
    struct error error;
    char journal[4096];
    if (!store_adopt(session->store, checkpoint, &error)) {
        log_warning("not resuming: %s", error.text);
        return false;
    }
    session->resumed = checkpoint;
    store_resume_begins(session->store, checkpoint);
    resumed_store = session->store;
    interrupts_watch_crashes(note_crash);
    if (store_journal_path(session->store, journal, sizeof journal))
        outside_keep_journal(journal);
    return true;
}

void session_report_resume(struct session *session, const struct stored *checkpoint,
                           const struct part *part, double seconds)
{
    uint64_t size = 0;
    for (size_t i = 0; i < part->section_count; i++)
        size += part->sections[i].data.size;
    team_sum(&session->team, &size, 1);
    const char *mode = resume_mode_name(checkpoint->label.mode);
    log_info("resumed from iteration %" PRIu64 " (%s, %s, put back in %s)",
             checkpoint->label.iteration, mode, format_size((double)size).text,
             format_duration(seconds).text);
    struct event event = session_event(session, "resume");
    event_integer(&event, "iteration", checkpoint->label.iteration);
    event_text(&event, "mode", mode);
    event_number(&event, "restore_s", seconds);
    session_log(session, &event);
}

void session_stop(struct session *session)
{
    resumed_store = NULL;
    store_close(session->store, false);
    job_exit(&session->team, STATUS_LAUNCH_AGAIN);
}

void session_reject(struct session *session, const struct stored *checkpoint, bool whole_problem,
                    const char *reason)
{
    store_poll(session->store, true);
    store_set_aside(session->store, whole_problem ? NULL : checkpoint, reason);
    log_set_aside(session, checkpoint, reason);
    if (session->team.rank == 0)
        log_error("%s. Do not use this launch's results. The checkpoint of iteration %" PRIu64
                  " is set aside; launch again to %s",
                  reason, checkpoint->label.iteration,
                  whole_problem ? "start afresh" : "go on from an older one, or afresh");
    session_stop(session);
}

void session_decline(struct session *session, const char *reason)
{
    if (session->declined)
        return;
    session->declined = true;
    log_warning("the program is not protected: %s", reason);
    struct event event = session_event(session, "decline");
    event_text(&event, "reason", reason);
    session_log(session, &event);
}
