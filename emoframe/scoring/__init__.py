"""Scores, chance levels, intervals, tests and verdicts: the one place where each is defined.

``panels`` decides which test epochs are compared with each other, ``scorer`` scores them,
``inference`` gives a score its interval and test, and ``verdicts`` puts it all in a word.
"""
