"""braindecode's architectures by name, and five of them with their papers' settings."""

from emoframe import Component, hookimpl


@hookimpl
def emoframe_classifiers() -> list[Component]:
    """List the plugin's classifier, which also predicts ratings."""
    return [
        Component(
            "braindecode",
            "emoframe_braindecode.estimator:Braindecode",
            "Any of braindecode's models, by name.",
            extra="braindecode",
            yields=True,
        )
    ]


@hookimpl
def emoframe_pipelines() -> list[Component]:
    """List the plugin's pipelines."""
    return [
        Component(
            "braindecode",
            "emoframe_braindecode.estimator:Braindecode",
            "Any of braindecode's models, by name, on the epochs as they are.",
            extra="braindecode",
            yields=True,
        ),
        Component(
            "eegnet",
            "emoframe_braindecode.pipelines:eegnet",
            "EEGNet, a compact convolutional network.",
            extra="braindecode",
            yields=True,
        ),
        Component(
            "shallow-convnet",
            "emoframe_braindecode.pipelines:shallow_convnet",
            "The shallow ConvNet, which learns band power.",
            extra="braindecode",
            yields=True,
        ),
        Component(
            "tsception",
            "emoframe_braindecode.pipelines:tsception",
            "TSception, with kernels for each hemisphere.",
            extra="braindecode",
            yields=True,
        ),
        Component(
            "dgcnn",
            "emoframe_braindecode.pipelines:dgcnn",
            "DGCNN, a graph network on differential entropy.",
            extra="braindecode",
            yields=True,
        ),
        Component(
            "eeg-conformer",
            "emoframe_braindecode.pipelines:eeg_conformer",
            "EEG Conformer: convolutions and then attention.",
            extra="braindecode",
            yields=True,
        ),
    ]
