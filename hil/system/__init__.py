"""All that differs from one operating system to another, in one small module for each job.

Where `posix.HAS_POSIX` is false, each job but real time is done in a way that any system has. The rest of the code is
portable. A test of `sys.platform` beside that flag is there for mypy.
"""
