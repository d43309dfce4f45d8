#include "store/writer.h"

#include "base/clock.h"

void writer_fail(struct writer *writer, unsigned levels, const struct error *error)
{
    if ((writer->levels & levels) && !writer->error.text[0])
        writer->error = *error;
    writer->levels &= ~levels;
}

void writer_add(struct writer *writer, struct write_job job)
{
    bytes_put(&writer->jobs, &job, sizeof job);
    if (writer->jobs.failed) {
        writer_fail(writer, job.levels, &(struct error){"out of memory"});
        bytes_free(&job.owned);
    }
}

static void *write_jobs(void *argument)
{
    struct writer *writer = argument;
    for (size_t i = 0; i < BYTES_COUNT(writer->jobs, struct write_job); i++) {
        struct write_job *job = &BYTES_ITEMS(writer->jobs, struct write_job)[i];
        const struct bytes *data = job->lent ? job->lent : &job->owned;
        struct error error = {"the write was abandoned"};
        if (!(writer->levels & job->levels) || atomic_load(&writer->pace.abandoned) ||
            !folder_write(job->folder, &job->name, data, job->rest, &writer->pace, &error))
            writer_fail(writer, job->levels, &error);
        bytes_free(&job->owned);
    }
    writer->end = clock_seconds();
    atomic_store(&writer->done, true);
    return NULL;
}

void writer_start(struct writer *writer, double bandwidth)
{
    pace_begin(&writer->pace, bandwidth);
    writer->has_thread =
        writer->jobs.size && quiet_thread_start(&writer->thread, write_jobs, writer);
    if (!writer->has_thread)
        write_jobs(writer);
}

bool writer_is_done(struct writer *writer)
{
    return atomic_load(&writer->done);
}

void writer_finish(struct writer *writer, bool abandon)
{
    if (abandon)
        atomic_store(&writer->pace.abandoned, true);
    if (writer->has_thread)
        pthread_join(writer->thread, NULL);
    writer->has_thread = false;
    bytes_free(&writer->jobs);
}
