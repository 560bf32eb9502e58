/* A plan in words. */
#include "model/insulate/planner.h"

#include "common/units.h"

#define SIZE(bytes) units_size((double)(bytes)).text
#define BY_HAND "set by hand"

static json_t *cache_reason(const struct plan *plan, const struct plan_choice *choice)
{
    if (choice->own_cache)
        return json_string(BY_HAND);
    if (!plan->divides_cache)
        return json_string("not enforced; set cache to the size of page cache that may be divided");
    if (!choice->active)
        return json_string("idle, so it keeps only what no other tenant has a use for");
    if (choice->reuse)
        return json_sprintf("it needs %s for data that it reads again; %.0f%% hits expected",
                            SIZE(choice->need), 100 * (1 - choice->miss_ratio));
    if (choice->need && choice->writes)
        return json_sprintf("it needs %s to gather its writes", SIZE(choice->need));
    if (choice->streams)
        return json_string("a stream needs only its prefetch buffers; the rest is spare");
    return json_string("more cache would hardly speed it up so far; this is its part of the spare");
}

static json_t *prefetch_reason(const struct plan *plan, const struct plan_choice *choice)
{
    if (choice->own_prefetch)
        return json_string(BY_HAND);
    if (!choice->streams)
        return json_string("no stream detected");
    if (choice->short_runs)
        return json_sprintf("its runs end after about %s, so more would be read in vain",
                            SIZE(choice->short_runs));
    if (choice->allotment.prefetch < plan->transfer)
        return json_sprintf("no room for transfers of %s; turns make up for it",
                            SIZE(plan->transfer));
    return json_sprintf("a stream needs transfers of %s to be %g%% efficient", SIZE(plan->transfer),
                        100 * plan->promise);
}

static json_t *write_back_reason(const struct plan *plan, const struct plan_choice *choice)
{
    return choice->writes
               ? json_sprintf("enough for a flush to be %g%% efficient", 100 * plan->promise)
               : json_string("it is not writing");
}

static json_t *quantum_reason(const struct plan *plan, const struct plan_choice *choice)
{
    if (choice->own_quantum)
        return json_string(BY_HAND);
    struct units_text round = units_time((double)plan->round / 1e9);
    if (!plan->sequential)
        return json_sprintf("its share of a round of %s, which is short as nobody is sequential",
                            round.text);
    return json_sprintf("its share of a round of %s, which pays for positioning %u sequential %s",
                        round.text, plan->sequential, plan->sequential == 1 ? "tenant" : "tenants");
}

const char *plan_explain_verdict(const struct plan *plan, size_t tenant, char *buffer, size_t size)
{
    const struct plan_choice *choice = &plan->choices[tenant];
    buffer[0] = '\0';
    if (choice->verdict == PLAN_SHORT_OF_CACHE)
        snprintf(buffer, size, "the needs do not fit; %s more cache would keep it",
                 SIZE(plan->more_cache));
    else if (choice->verdict == PLAN_SMALL_PARTITION)
        snprintf(buffer, size, "its partition was set to %s by hand; %s would keep it",
                 SIZE(choice->allotment.cache), SIZE(choice->need));
    else if (choice->verdict == PLAN_SHORT_QUANTUM)
        snprintf(buffer, size, "its quantum was set by hand, too short for a stream; unset it");
    else if (choice->verdict == PLAN_NO_TURNS)
        snprintf(buffer, size, "scheduler=fifo was set by hand; unset it");
    return buffer;
}

json_t *plan_explain(const struct plan *plan, size_t tenant)
{
    const struct plan_choice *choice = &plan->choices[tenant];
    json_t *json = json_pack(
        "{sI so sI so sI so sf so sb sI}", "cache_bytes", (json_int_t)choice->allotment.cache,
        "cache_reason", cache_reason(plan, choice), "prefetch_bytes",
        (json_int_t)choice->allotment.prefetch, "prefetch_reason", prefetch_reason(plan, choice),
        "write_back_bytes", (json_int_t)choice->allotment.write_back, "write_back_reason",
        write_back_reason(plan, choice), "quantum_s", (double)choice->turn / 1e9, "quantum_reason",
        quantum_reason(plan, choice), "kept", choice->verdict == PLAN_KEPT, "need_bytes",
        (json_int_t)choice->need);
    char why[256];
    if (json && choice->verdict != PLAN_KEPT)
        json_object_set_new(json, "reason",
                            json_sprintf("the promise cannot be kept: %s",
                                         plan_explain_verdict(plan, tenant, why, sizeof(why))));
    if (json && choice->verdict == PLAN_SHORT_OF_CACHE)
        json_object_set_new(json, "more_cache_bytes", json_integer((json_int_t)plan->more_cache));
    return json;
}
