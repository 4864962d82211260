"""Use cases, in a folder for each subject. Each loads, lets the kernel decide, and appends."""
