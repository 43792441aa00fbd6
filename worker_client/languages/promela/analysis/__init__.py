"""What must be known before a model can have a fixed state: its processes and its channels.

Each answer errs on the large side only. The lowered program still tests every pid and every channel, so a wrong answer
about those would show as an error, and could not hide a step.
"""
