"""Apicella et al. (2021): valence from eight dry electrodes, by a filter bank and CSP."""

from emoframe import Component, hookimpl


@hookimpl
def emoframe_datasets() -> list[Component]:
    """List the simulation."""
    return [
        Component(
            "apicella2021-simulated",
            "emoframe_apicella2021.dataset:SimulatedValence",
            "Simulated Helmate recordings of negative and positive pictures.",
        ),
    ]


@hookimpl
def emoframe_preprocessors() -> list[Component]:
    """List the paper's preprocessors."""
    return [
        Component(
            "apicella2021-bandpass",
            "emoframe_apicella2021.bands:whole_band",
            "Butterworth filter from 0.5 to 48.5 Hz.",
        ),
        Component(
            "apicella2021-ica",
            "emoframe_apicella2021.ica:ICACleaning",
            "Removes independent components of high kurtosis.",
        ),
        Component(
            "apicella2021-asymmetry",
            "emoframe_apicella2021.asymmetry:Asymmetry",
            "Right channels minus their left twins.",
        ),
        Component(
            "apicella2021-filter-bank",
            "emoframe_apicella2021.bands:BandTracks",
            "Twelve Chebyshev bands of each channel.",
        ),
    ]


@hookimpl
def emoframe_feature_extractors() -> list[Component]:
    """List the paper's feature extractors."""
    return [
        Component(
            "apicella2021-fbcsp",
            "emoframe_apicella2021.csp:FilterBankCSP",
            "Twelve Chebyshev bands, CSP in each, log variance.",
        ),
        Component(
            "apicella2021-csp",
            "emoframe_apicella2021.bands:whole_band_csp",
            "Log variance of every CSP component.",
        ),
        Component(
            "apicella2021-alpha-asymmetry",
            "emoframe_apicella2021.asymmetry:AlphaAsymmetry",
            "Log alpha power, left minus right.",
        ),
    ]


@hookimpl
def emoframe_classifiers() -> list[Component]:
    """List the paper's classifiers."""
    return [
        Component(
            "apicella2021-knn",
            "emoframe_apicella2021.classifiers:tuned_knn",
            "Searches the paper's ranges for k-NN.",
        ),
        Component(
            "apicella2021-svm",
            "emoframe_apicella2021.classifiers:tuned_svm",
            "Searches the paper's ranges for an SVM.",
        ),
        Component(
            "apicella2021-lda",
            "emoframe_apicella2021.classifiers:tuned_lda",
            "Searches the paper's ranges for discriminant analysis.",
        ),
        Component(
            "apicella2021-ann",
            "emoframe_apicella2021.classifiers:tuned_ann",
            "Searches the paper's ranges for a shallow network.",
            extra="torch",
        ),
    ]


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the paper's pipelines."""
    return [
        Component(
            "apicella2021-fbcsp-knn",
            "emoframe_apicella2021.pipelines:fbcsp_knn",
            "Filter bank, CSP and k-NN, tuned.",
        ),
        Component(
            "apicella2021-fbcsp-svm",
            "emoframe_apicella2021.pipelines:fbcsp_svm",
            "Filter bank, CSP and an SVM, tuned.",
        ),
        Component(
            "apicella2021-fbcsp-lda",
            "emoframe_apicella2021.pipelines:fbcsp_lda",
            "Filter bank, CSP and discriminant analysis, tuned.",
        ),
        Component(
            "apicella2021-fbcsp-ann",
            "emoframe_apicella2021.pipelines:fbcsp_ann",
            "Filter bank, CSP and a shallow network, tuned.",
            extra="torch",
        ),
        Component(
            "apicella2021-cnn",
            "emoframe_apicella2021.convolution:cnn",
            "A small convolutional network that learns the filters, for classes or ratings.",
            extra="torch",
            yields=True,
        ),
    ]


@hookimpl
def emoframe_studies() -> list[Component]:
    """List the paper's experiment."""
    return [
        Component(
            "apicella2021",
            "emoframe_apicella2021.study:ValenceStudy",
            "Valence from eight dry electrodes: Tables 2 and 3, Figures 2 and 4.",
        ),
    ]
