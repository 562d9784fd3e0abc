import pandas as pd
import pytest
import yaml
from rich.console import Console

from emoframe import online
from emoframe.cli.display import Display


@pytest.fixture
def folder(study, recording, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content = study(paradigm={"causal": False}, data={"classes": ["=calm", "tense"]})
    content["pipelines"].append("bandpower-standardised-lr")
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(content))
    recording().save("new_raw.fif")
    return tmp_path


def test_train_then_predict(cli, folder):
    trained = cli("train", "study.yaml", "--pipeline", "bandpower-lr", "--out", "m/a.model")
    assert trained.exit_code == 0
    assert "simulated" in trained.stdout
    assert "not with `stream`" in trained.stdout
    done = cli("predict", "m/a.model", "new_raw.fif", "--out", "p/a.csv")
    assert (done.exit_code, done.stdout[:15]) == (0, "81 predictions:")
    table = pd.read_csv("p/a.csv")
    assert list(table) == ["onset", "prediction", "score_=calm", "score_tense"]
    assert set(table["prediction"]) == {"'=calm", "tense"}


def test_a_plain_table_is_read_with_the_readers_options(cli, folder, model, recording):
    online.save_model(model, "a.model")
    raw = recording()
    columns = [f"Ch{n}" for n in range(1, 9)]
    pd.DataFrame(raw.get_data().T * 1e3, columns=columns).to_csv("plain.csv", index=False)
    options = ["--sfreq", 128, "--unit", "mV", "--ch-names", ", ".join(raw.ch_names)]
    assert cli("predict", "a.model", "plain.csv", "--out", "a.csv", *options).exit_code == 0
    pd.testing.assert_frame_equal(pd.read_csv("a.csv"), online.predict(model, raw))


def test_calibration_options(cli, folder):
    cli("train", "study.yaml", "--pipeline", "bandpower-standardised-lr", "--out", "a.model")
    for options, first in [(["--calibration", "8"], 8), (["--calibrate-on", "new_raw.fif"], 0)]:
        assert cli("predict", "a.model", "new_raw.fif", "--out", "a.csv", *options).exit_code == 0
        assert pd.read_csv("a.csv")["onset"][0] == first


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("train study.yaml --pipeline nope --out b.model", "Unknown pipeline"),
        ("train study.yaml --out study.yaml", "overwrite the input"),
        ("predict a.model new_raw.fif --out new_raw.fif", "overwrite the input"),
        ("predict a.model new_raw.fif --out .", "is a folder"),
        ("predict study.yaml new_raw.fif --out a.csv", "damaged"),
        ("predict a.model gone.edf --out a.csv", "does not exist"),
        ("predict a.model new_raw.fif --out a.csv --calibration soon", "seconds or 'all'"),
    ],
)
def test_a_mistake_is_one_message(cli, folder, model, arguments, message):
    online.save_model(model, "a.model")
    result = cli(*arguments.split())
    assert result.exit_code == 2
    assert message in result.stderr


def test_the_display_shows_labels_as_text(capsys, monkeypatch):
    prediction = online.Prediction(2.5, "[red]", {"[red]": 0.75, "calm": 0.25})
    with Display() as display:
        display.show(prediction)
    assert capsys.readouterr().out == "    2.500 s  [red]  ([red] 0.750  calm 0.250)\n"
    monkeypatch.setattr("emoframe.cli.display.Console", lambda: Console(force_terminal=True))
    with Display() as display:
        display.show(prediction)
    drawn = capsys.readouterr().out
    assert "2.500 s  [red]" in drawn
    assert "━" * 30 in drawn
