"""What a plugin may add.

Each hook fires once, when the plugin is registered. It should return at once: name heavy
factories as ``"module:attribute"``, so that they are imported only when used.
"""

import pluggy

from emoframe.components import Component, Device

hookspec = pluggy.HookspecMarker("emoframe")
hookimpl = pluggy.HookimplMarker("emoframe")


@hookspec
def emoframe_datasets() -> list[Component]:
    """Return factories of MOABB datasets, usually :class:`emoframe.datasets.EEGDataset`."""
    raise NotImplementedError


@hookspec
def emoframe_paradigms() -> list[Component]:
    """Return factories of MOABB paradigms, usually :class:`emoframe.paradigms.TrialParadigm`."""
    raise NotImplementedError


@hookspec
def emoframe_preprocessors() -> list[Component]:
    """Return factories of label-free transformers of ``(n_epochs, n_channels, n_times)``."""
    raise NotImplementedError


@hookspec
def emoframe_feature_extractors() -> list[Component]:
    """Return factories of scikit-learn transformers."""
    raise NotImplementedError


@hookspec
def emoframe_classifiers() -> list[Component]:
    """Return factories of scikit-learn classifiers."""
    raise NotImplementedError


@hookspec
def emoframe_regressors() -> list[Component]:
    """Return factories of scikit-learn regressors, which predict ratings."""
    raise NotImplementedError


@hookspec
def emoframe_pipelines() -> list[Component]:
    """Return factories of scikit-learn pipelines, from epochs to labels or ratings."""
    raise NotImplementedError


@hookspec
def emoframe_devices() -> list[Device]:
    """Return headsets: their channels, rate and, optionally, a file reader."""
    raise NotImplementedError


@hookspec
def emoframe_studies() -> list[Component]:
    """Return factories of a :class:`emoframe.study.Study` or an object with ``run(workspace)``."""
    raise NotImplementedError
