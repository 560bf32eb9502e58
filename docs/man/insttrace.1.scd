insttrace(1)

# NAME

insttrace - question, convert and predict from instfs traces

@HELP@

# EXIT STATUS

0 on success, 1 on failure, 2 on bad usage.
