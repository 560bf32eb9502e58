instctl(1)

# NAME

instctl - query and steer an instfs mount

@HELP@

# EXIT STATUS

0 on success, 1 on failure, 2 on bad usage. *run* passes on the status of its command, or
gives 127 if that is not found and 126 if it cannot be run.
