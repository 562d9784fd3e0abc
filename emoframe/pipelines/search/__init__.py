"""Search for hyperparameters in grouped folds, and its fast paths for some classifiers."""
