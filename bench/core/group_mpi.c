#include "bench/core/group.h"

#include <mpi.h>

static int rank, ranks = 1;
static bool joined;

int group_join(struct error *error)
{
    /* A lone MPI_Init would start a helper daemon for nothing. */
    if (group_launched() <= 1)
        return 0;
    int provided;
    if (MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided) != MPI_SUCCESS)
        return error_set(error, -EIO, "MPI did not start; check that mpirun matches this build");
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    joined = true;
    return 0;
}

void group_leave(void)
{
    if (TAKE_LEAVING(joined, false))
        MPI_Finalize();
}

int group_rank(void)
{
    return rank;
}

int group_size(void)
{
    return ranks;
}

int group_agree(int result, struct error *error)
{
    if (!joined)
        return result;
    struct {
        int result, rank;
    } mine = {result, rank}, worst;
    MPI_Allreduce(&mine, &worst, 1, MPI_2INT, MPI_MINLOC, MPI_COMM_WORLD);
    if (worst.result < 0)
        MPI_Bcast(error->text, sizeof error->text, MPI_CHAR, worst.rank, MPI_COMM_WORLD);
    return worst.result;
}

void group_merge(void *item, void *scratch, size_t size,
                 void (*merge)(void *into, const void *other))
{
    if (rank) {
        MPI_Send(item, (int)size, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
        return;
    }
    for (int from = 1; from < ranks; from++) {
        MPI_Recv(scratch, (int)size, MPI_BYTE, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        merge(item, scratch);
    }
}
