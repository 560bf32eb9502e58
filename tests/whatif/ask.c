#include "tests/whatif/ask.h"

#include <string.h>

#include "common/member.h"

static json_t *answer;

const json_t *ask_with(const char *path, const char *settings, struct question question)
{
    struct error error;
    AUTO_TRACE struct trace *trace = NULL;
    assert_int_equal(trace_open(path, &trace, &error), 0);
    question.trace = trace;
    json_decref(TAKE(answer));
    AUTO_STUDY struct study study;
    if (study_open(&study, &question, &error) < 0 ||
        forecast_prepare_population(&study, &error) < 0 ||
        explore_forecast(&study, settings, &answer, &error) < 0)
        fail_msg("%s", error.text);
    return answer;
}

const json_t *ask(const char *path, const char *settings)
{
    return ask_with(path, settings, (struct question){0});
}

const json_t *tenant_of(const json_t *report, const char *name)
{
    size_t i;
    const json_t *row;
    json_array_foreach(json_object_get(report, "tenants"), i, row)
        if (strcmp(member_text(row, "name"), name) == 0)
            return row;
    return NULL;
}

double figure(const json_t *report, const char *name, const char *path)
{
    const json_t *value = output_get(tenant_of(report, name), path);
    if (!json_is_number(value))
        fail_msg("%s has no %s", name, path);
    return json_number_value(value);
}

bool says(const json_t *sentences, const char *part)
{
    size_t i;
    const json_t *sentence;
    json_array_foreach(sentences, i, sentence)
        if (strstr(json_string_value(sentence), part))
            return true;
    return false;
}
