"""Preprocessors, feature extractors and classifiers."""

from emoframe.components import Component
from emoframe.hookspecs import hookimpl


@hookimpl
def emoframe_preprocessors() -> list[Component]:
    """List the core's preprocessors."""
    return [
        Component(
            "bandpass", "emoframe.signal:Butterworth", "Butterworth filter, zero-phase or causal."
        ),
        Component("notch", "emoframe.pipelines:Notch", "Removes mains hum."),
        Component(
            "average-reference",
            "emoframe.pipelines:AverageReference",
            "Subtracts the mean of all channels.",
        ),
        Component(
            "ica", "emoframe.pipelines:EyeICA", "Removes blinks and eye movements.", yields=True
        ),
        Component("pick-channels", "emoframe.pipelines:PickChannels", "Keeps some channels."),
        Component("crop", "emoframe.pipelines:Crop", "Keeps part of each epoch."),
    ]


@hookimpl
def emoframe_feature_extractors() -> list[Component]:
    """List the core's feature extractors."""
    return [
        Component(
            "bandpower", "emoframe.pipelines:BandPower", "Log power in five bands from 1 to 45 Hz."
        ),
        Component(
            "differential-entropy",
            "emoframe.pipelines:DifferentialEntropy",
            "Differential entropy in five bands.",
        ),
        Component(
            "relative-power",
            "emoframe.pipelines:RelativePower",
            "Each band's share of the power.",
            yields=True,
        ),
        Component(
            "band-ratios",
            "emoframe.pipelines:BandRatios",
            "Log ratios of theta, alpha and beta power.",
            yields=True,
        ),
        Component(
            "differential-asymmetry",
            "emoframe.pipelines:DifferentialAsymmetry",
            "Left minus right differential entropy in five bands.",
            yields=True,
        ),
        Component(
            "rational-asymmetry",
            "emoframe.pipelines:RationalAsymmetry",
            "Left over right differential entropy in five bands.",
            yields=True,
        ),
        Component(
            "hjorth", "emoframe.pipelines:Hjorth", "Activity, mobility and complexity.", yields=True
        ),
        Component(
            "spectral-entropy",
            "emoframe.pipelines:SpectralEntropy",
            "How evenly power spreads over frequencies.",
            yields=True,
        ),
        Component(
            "sample-entropy",
            "emoframe.pipelines:SampleEntropy",
            "How seldom stretches that match go on matching.",
            yields=True,
        ),
        Component(
            "permutation-entropy",
            "emoframe.pipelines:PermutationEntropy",
            "Entropy of the orders of successive samples.",
            yields=True,
        ),
        Component(
            "fractal-dimension",
            "emoframe.pipelines:FractalDimension",
            "Higuchi's, Katz's or Petrosian's dimension.",
            yields=True,
        ),
        Component(
            "phase-locking",
            "emoframe.pipelines:PhaseLocking",
            "Phase locking of each two channels in five bands.",
            yields=True,
        ),
        Component(
            "coherence",
            "emoframe.pipelines:Coherence",
            "Coherence of each two channels in five bands.",
            yields=True,
        ),
        Component(
            "union",
            "emoframe.pipelines.features.union:make_union",
            "The features of several steps or chains, side by side.",
            yields=True,
        ),
        Component(
            "covariances",
            "emoframe.pipelines:ShrunkCovariances",
            "Covariance matrices with OAS shrinkage.",
        ),
        Component(
            "xdawn",
            "emoframe.pipelines:XdawnCovariances",
            "Covariances of xDAWN-filtered epochs and class means.",
        ),
        Component(
            "tangent-space",
            "emoframe.pipelines:TangentSpace",
            "Covariance matrices as vectors.",
        ),
        Component(
            "best-channels",
            "emoframe.pipelines:BestChannels",
            "The channels that rank best on the training data.",
        ),
        Component(
            "band-covariances",
            "emoframe.pipelines:BandCovariances",
            "Covariance matrices in five bands.",
        ),
        Component(
            "aligned-tangent-space",
            "emoframe.pipelines:AlignedTangentSpace",
            "Band covariances as departures from the typical one.",
        ),
        Component("flatten", "emoframe.pipelines:Flatten", "Each epoch as one row."),
        Component(
            "standard-scaler", "sklearn.preprocessing:StandardScaler", "Zero mean, unit variance."
        ),
        Component(
            "min-max-scaler", "sklearn.preprocessing:MinMaxScaler", "Each feature from 0 to 1."
        ),
        Component(
            "rank-normaliser",
            "emoframe.pipelines:RankNormaliser",
            "Each feature as the normal score of its rank.",
            yields=True,
        ),
        Component("pca", "sklearn.decomposition:PCA", "Principal components."),
        Component(
            "select-percentile",
            "sklearn.feature_selection:SelectPercentile",
            "The best features by ANOVA F.",
        ),
        Component(
            "per-subject",
            "emoframe.pipelines:PerSubject",
            "Fits a transformer on each subject's unlabelled data.",
        ),
    ]


@hookimpl
def emoframe_classifiers() -> list[Component]:
    """List the core's classifiers."""
    return [
        Component("knn", "sklearn.neighbors:KNeighborsClassifier", "k nearest neighbours."),
        Component(
            "lda",
            "sklearn.discriminant_analysis:LinearDiscriminantAnalysis",
            "Linear discriminant analysis.",
        ),
        Component("svm", "sklearn.svm:SVC", "Support vector machine."),
        Component(
            "nystroem-svm",
            "emoframe.pipelines:NystroemSVC",
            "RBF support vector machine with an approximate kernel.",
            yields=True,
        ),
        Component(
            "logistic-regression", "sklearn.linear_model:LogisticRegression", "Logistic regression."
        ),
        Component("ridge", "sklearn.linear_model:RidgeClassifier", "Ridge classifier."),
        Component("random-forest", "sklearn.ensemble:RandomForestClassifier", "Random forest."),
        Component(
            "xgboost",
            "emoframe.pipelines:XGBoostClassifier",
            "Gradient-boosted trees.",
            yields=True,
        ),
        Component(
            "network",
            "emoframe.pipelines:NetworkClassifier",
            "Feed-forward network.",
            extra="torch",
        ),
        Component(
            "label-tree",
            "emoframe.pipelines:LabelTree",
            "A classifier at each node of a tree of labels.",
        ),
        Component(
            "pipeline",
            "emoframe.pipelines.build:nested_pipeline",
            "A whole pipeline as the last step, or as a step's estimator.",
        ),
    ]


@hookimpl
def emoframe_regressors() -> list[Component]:
    """List the core's regressors."""
    return [
        Component(
            "ridge-regressor", "sklearn.linear_model:Ridge", "Ridge regression.", yields=True
        ),
        Component("svr", "sklearn.svm:SVR", "Support vector regression.", yields=True),
        Component(
            "random-forest-regressor",
            "sklearn.ensemble:RandomForestRegressor",
            "Random forest.",
            yields=True,
        ),
        Component(
            "xgboost-regressor",
            "emoframe.pipelines:XGBoostRegressor",
            "Gradient-boosted trees.",
            yields=True,
        ),
        Component(
            "network-regressor",
            "emoframe.pipelines:NetworkRegressor",
            "Feed-forward network.",
            extra="torch",
            yields=True,
        ),
    ]
