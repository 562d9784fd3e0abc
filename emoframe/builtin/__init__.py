"""The core's own components, registered as any plugin's are."""

from emoframe.builtin.data import emoframe_datasets, emoframe_paradigms, emoframe_studies
from emoframe.builtin.devices import emoframe_devices
from emoframe.builtin.pipelines import emoframe_pipelines
from emoframe.builtin.steps import (
    emoframe_classifiers,
    emoframe_feature_extractors,
    emoframe_preprocessors,
    emoframe_regressors,
)

__all__ = [
    "emoframe_classifiers",
    "emoframe_datasets",
    "emoframe_devices",
    "emoframe_feature_extractors",
    "emoframe_paradigms",
    "emoframe_pipelines",
    "emoframe_preprocessors",
    "emoframe_regressors",
    "emoframe_studies",
]
