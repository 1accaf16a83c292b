"""A run as a HELICS federate.

The library's calls can block for good once a partner has died. So they are made in a process of
their own, which the run can give up on.
"""
