import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from emoframe import EmoframeError
from emoframe.datasets import EEGMat, Recordings
from emoframe.paradigms import Windows


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve a new folder on loopback; yield it, its address and the paths that were asked for."""
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "downloads")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (folder := tmp_path / "served").mkdir()
    asked = []

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *args):
            asked.append(self.path)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as httpd:
        threading.Thread(target=httpd.serve_forever, daemon=True).start()
        yield folder, f"http://127.0.0.1:{httpd.server_port}", asked
        httpd.shutdown()


def test_files_are_downloaded_once(server, real_data):
    folder, url, asked = server
    for file in (real_data / "eegmat").glob("Subject01_*"):
        (folder / file.name).symlink_to(file)
    for _ in range(2):
        X, y, _ = Windows(2).get_data(EEGMat(subjects=[2], url=url))
    assert asked == ["/Subject01_1.edf", "/Subject01_2.edf"]
    assert X.shape == (60, 19, 1000)
    assert list(y) == ["rest"] * 30 + ["arithmetic"] * 30


def test_a_wrong_or_missing_download_is_refused(server):
    folder, url, _ = server
    (folder / "Subject00_1.edf").write_bytes(b"something else")
    with pytest.raises(EmoframeError, match="does not match the known hash"):
        EEGMat(url=url).recordings(1)
    with pytest.raises(EmoframeError, match=r"Subject01_1\.edf could not be downloaded"):
        EEGMat(url=url).recordings(2)
    with pytest.raises(EmoframeError, match="published checksum"):
        EEGMat(folder).recordings(1)


def test_a_local_folder_equals_its_manifest(real_data):
    local = EEGMat(real_data / "eegmat")
    assert local.subject_list == list(range(1, 13))
    listed = Recordings(real_data / "eegmat" / "recordings.csv")
    np.testing.assert_array_equal(*(Windows(2).get_data(d, [3])[0] for d in (local, listed)))
