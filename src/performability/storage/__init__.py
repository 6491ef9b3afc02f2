"""Disk arrays, and a mail server that runs on one."""
