"""Find, before any fit, what a classifier could learn instead of the classes.

``patterns`` describe what the labels follow, ``predictors`` guess the labels from each such thing
alone, ``guesses`` scores those in the evaluation's own folds, and ``checks`` lists the pairs.
"""
