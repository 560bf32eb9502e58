/* Every step waits only for steps that are earlier in the trace, and a lane plays its steps in the
 * trace's order. So the earliest unfinished step can always go on. */
#include "bench/replay/author.h"

enum gate_kind {
    GATE_NAME,
    GATE_FILE,
    GATE_HANDLE,
};

/* An exclusive step follows all earlier ones at the gate; any other, only the exclusive ones. */
static int take_ticket(struct author *author, enum gate_kind kind, uint32_t number, bool exclusive)
{
    uint32_t *slot = map_put(&author->gate_numbers, kind, number);
    if (!slot || (!*slot && ARRAY_ADD(author->gates, (struct gate_state){0}) < 0))
        return -ENOMEM;
    *slot = *slot ?: author->gates.count;
    struct gate_state *gate = &author->gates.items[*slot - 1];
    struct ticket ticket = {*slot - 1, exclusive ? gate->issued : gate->barrier};
    int result = ARRAY_ADD(author->playbook->tickets, ticket);
    return MIN(result, 0);
}

static int take_directory_tickets(struct author *author, uint32_t name)
{
    const struct name *names = author->playbook->paths.all.items;
    int result = 0;
    while (result == 0 && name != NONE && name != NAME_ROOT && names[name].parent != NAME_ROOT)
        result = take_ticket(author, GATE_NAME, name = names[name].parent, false);
    return result;
}

static int take_own_tickets(struct author *author, const struct step *step, struct claim claim,
                            bool exclusive)
{
    const struct {
        enum gate_kind kind;
        uint32_t number;
        bool exclusive;
    } wanted[] = {
        {GATE_NAME, step->name, claim.renames},
        {GATE_NAME, step->target, claim.renames},
        {GATE_FILE, claim.file, claim.resizes},
        {GATE_HANDLE, step->handle, claim.reopens},
    };
    int result = 0;
    for (size_t i = 0; i < ARRAY_SIZE(wanted) && result == 0; i++)
        if (wanted[i].number != NONE && wanted[i].exclusive == exclusive)
            result = take_ticket(author, wanted[i].kind, wanted[i].number, exclusive);
    return result;
}

int order_add(struct author *author, struct step step, struct claim claim)
{
    struct playbook *playbook = author->playbook;
    step.time = author->time;
    step.next = author->thread; /* until order_finish */
    step.first_ticket = playbook->tickets.count;
    int result = take_own_tickets(author, &step, claim, true);
    uint32_t end_of_exclusive = playbook->tickets.count;
    result = result
                 ?: take_own_tickets(author, &step, claim, false)
                 ?: take_directory_tickets(author, step.name)
                 ?: take_directory_tickets(author, step.target);
    if (result < 0)
        return result;
    /* Only now are they counted, as a step may hold two tickets for one gate. */
    const struct ticket *tickets = playbook->tickets.items;
    for (uint32_t i = step.first_ticket; i < playbook->tickets.count; i++)
        author->gates.items[tickets[i].gate].issued++;
    for (uint32_t i = step.first_ticket; i < end_of_exclusive; i++)
        author->gates.items[tickets[i].gate].barrier = author->gates.items[tickets[i].gate].issued;
    step.ticket_count = (uint16_t)(playbook->tickets.count - step.first_ticket);
    result = ARRAY_ADD(playbook->steps, step);
    return MIN(result, 0);
}

/* The lane that fell free last, which keeps programs that ran one after another so; else a new
 * one; and past the limit, the one that falls free first. */
static int choose_lane(struct playbook *playbook, const struct thread_state *thread)
{
    const struct playbook_lane *lanes = playbook->lanes.items;
    uint32_t latest = NONE, soonest = NONE;
    for (uint32_t i = 0; i < playbook->lanes.count; i++) {
        if (lanes[i].tenant != thread->tenant)
            continue;
        if (lanes[i].busy_until <= thread->first &&
            (latest == NONE || lanes[i].busy_until > lanes[latest].busy_until))
            latest = i;
        if (soonest == NONE || lanes[i].busy_until < lanes[soonest].busy_until)
            soonest = i;
    }
    struct playbook_tenant *tenant = &playbook->tenants.items[thread->tenant];
    if (latest != NONE || tenant->lanes == PLAYBOOK_LANE_LIMIT)
        return (int)(latest != NONE ? latest : soonest);
    tenant->lanes++;
    return ARRAY_ADD(playbook->lanes, (struct playbook_lane){thread->tenant, NONE, NONE, 0, 0});
}

int order_finish(struct author *author)
{
    struct playbook *playbook = author->playbook;
    for (uint32_t i = 0; i < author->threads.count; i++) {
        struct thread_state *thread = &author->threads.items[i];
        int number = choose_lane(playbook, thread);
        if (number < 0)
            return number;
        struct playbook_lane *lane = &playbook->lanes.items[number];
        lane->busy_until = MAX(lane->busy_until, thread->end);
        thread->lane = (uint32_t)number;
    }
    for (uint32_t i = 0; i < playbook->steps.count; i++) {
        struct step *step = &playbook->steps.items[i];
        struct playbook_lane *lane =
            &playbook->lanes.items[author->threads.items[TAKE_LEAVING(step->next, NONE)].lane];
        *(lane->first == NONE ? &lane->first : &playbook->steps.items[lane->last].next) = i;
        lane->last = i;
        if (step->op == OP_READ || step->op == OP_WRITE)
            lane->largest_transfer = MAX(lane->largest_transfer, step->size);
    }
    playbook->gate_count = author->gates.count;
    return 0;
}
