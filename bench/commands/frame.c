#include "bench/commands/frame.h"

#include "bench/core/group.h"
#include "bench/workloads/choose.h"

int frame_parse(struct frame *frame, const struct cli_spec *spec, int argc, char **argv)
{
    int count = cli_parse(spec, argc, argv);
    output_check(&frame->output);
    return count;
}

int frame_open(struct frame *frame, const char *command)
{
    struct site *site = &frame->site;
    struct error *error = &frame->error;
    int status = frame->shared_by_ranks ? group_agree(site_open(site, &frame->where, error), error)
                                        : site_open_alone(site, &frame->where, error);
    frame->result = output_new(command, site);
    if (status == 0 && frame->where.tenant && !site->control)
        output_note(frame->result, "%s is not on an instfs mount, so --tenant had no effect.",
                    site->dir);
    return status;
}

void frame_add_workload(struct frame *frame, const struct choice *choice)
{
    if (!json_object_get(frame->result, "workloads"))
        json_object_set_new(frame->result, "workloads", json_array());
    json_array_append_new(json_object_get(frame->result, "workloads"), workload_describe(choice));
}

int frame_close(struct frame *frame, int status)
{
    status = site_close(&frame->site, status, &frame->error);
    json_object_set_new(frame->result, "interrupted", json_boolean(status == -EINTR));
    return status;
}

void frame_print(const struct frame *frame, int status, const char *key,
                 const struct column *columns, void (*print)(const json_t *result))
{
    const json_t *rows = json_object_get(frame->result, key);
    if (status == 0 || (status == -EINTR && json_array_size(rows)))
        output_print(&frame->output, frame->result, columns, rows, print);
}

int frame_finish(struct frame *frame, int status)
{
    json_decref(TAKE(frame->result));
    return output_finish(status, &frame->error);
}
