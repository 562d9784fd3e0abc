"""Judge a study's design before any fit: what else than the class could a classifier learn?

``patterns`` describes what the labels follow, ``predictors`` guess the labels from each such thing
alone, and ``checks`` pairs the two and scores the guesses in the evaluation's own folds.
"""
