"""Single runs of a loop, event by event, in compiled code.

Times are whole numbers of a period's `grid` parts. Values are measured from the operating point,
which is added only where a user's function is called.
"""
