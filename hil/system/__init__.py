"""Every call that only POSIX systems have, in one small module for each job.

The rest of the code is portable, so a port to another operating system changes only this package.
"""
