insttop(1)

# NAME

insttop - show who uses an instfs mount, and what the bottleneck is

@HELP@

# ENVIRONMENT

*NO_COLOR*
	If set, tenants differ by shape instead of colour.

*LC_ALL*, *LC_CTYPE*, *LANG*
	Unless the locale is UTF-8, only ASCII is drawn.

# EXIT STATUS

0 on success, 1 on failure, 2 on bad usage.
