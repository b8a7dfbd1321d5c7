"""The exit statuses, other than 0."""

BAD_INPUT, NOT_ALL_OK, INTERRUPTED = 2, 3, 130
