instbench(1)

# NAME

instbench - measure storage with benchmarks that know their own error

@HELP@

# EXIT STATUS

0 on success, 1 on failure, 2 on bad usage.
