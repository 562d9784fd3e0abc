from emoframe.online import train


def test_a_model_of_moabbs_fake_data_is_marked_as_simulated():
    dataset = {"name": "moabb", "code": "FakeDataset", "n_subjects": 1, "n_sessions": 1, "seed": 0}
    study = {"paradigm": "windows", "pipelines": ["bandpower-lr"], "evaluation": "pooled"}
    assert train(study | {"dataset": dataset}).info["marks"] == ["simulated"]
