import pytest

from emoframe import EmoframeError, errors
from emoframe.pipelines import build_pipeline
from emoframe.steps import Layout


def test_without_the_extra_the_pipelines_name_the_install_command(cli, monkeypatch):
    monkeypatch.setattr(errors, "find_spec", lambda name: None if name == "braindecode" else name)
    command = 'pip install "emoframe[braindecode]"'
    rows = cli("list", "pipelines").stdout.splitlines()
    unavailable = {row.split()[1] for row in rows if f"unavailable: {command}" in row}
    assert unavailable >= {"eegnet", "shallow-convnet", "tsception", "dgcnn", "eeg-conformer"}
    with pytest.raises(EmoframeError) as refusal:
        build_pipeline("eegnet", Layout(128.0, ("Cz",)))
    assert command in str(refusal.value)
