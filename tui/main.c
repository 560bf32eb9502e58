#include "tui/command.h"

int main(int argc, char **argv)
{
    return insttop_main(argc, argv);
}
