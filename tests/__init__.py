"""A regular package, so that a child process cannot take another "tests" for this one."""
