"""Downloads in the documented layouts. Every sample says which trial and channel it belongs to."""

import pickle
import struct

import numpy as np
import pytest
from scipy.io import savemat

EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"


class Writer:
    epoc = EPOC.split()

    @staticmethod
    def marked(trial, n_channels, n_times):
        """100 microvolts for each trial, counted from 1, and one for each channel, from 0."""
        return np.tile(100.0 * trial + np.arange(n_channels)[:, None], n_times).astype("float32")

    @staticmethod
    def mat(file, variables):
        file.parent.mkdir(parents=True, exist_ok=True)
        savemat(file, variables, do_compression=True)
        return file

    @staticmethod
    def cell(items):
        cell = np.empty((1, len(items)), object)
        for index, item in enumerate(items):
            cell[0, index] = item
        return cell

    @staticmethod
    def python2_pickle(arrays):
        """The opcodes with which Python 2's cPickle wrote a dict of arrays at protocol 2."""

        def string(data):
            return b"T" + struct.pack("<i", len(data)) + data

        def array(value):
            shape = b"(" + b"".join(b"J" + struct.pack("<i", n) for n in value.shape) + b"t"
            order, code = value.dtype.str[:1].encode(), value.dtype.str[1:].encode()
            return (
                b"cnumpy.core.multiarray\n_reconstruct\ncnumpy\nndarray\nK\x00\x85U\x01b\x87R(K\x01"
                + shape
                + (b"cnumpy\ndtype\n" + string(code) + b"K\x00K\x01\x87R(K\x03" + string(order))
                + b"NNNJ\xff\xff\xff\xffJ\xff\xff\xff\xffK\x00tb\x89"
                + (string(value.tobytes()) + b"tb")
            )

        items = (string(key.encode()) + array(value) for key, value in arrays.items())
        return b"\x80\x02}(" + b"".join(items) + b"u."

    def deap(self):
        data = np.array([self.marked(trial, 40, 8064) for trial in range(1, 41)])
        data[:, :, :384] *= -1
        rising = np.linspace(1, 9, 40)
        labels = np.column_stack([rising, rising[::-1], np.full(40, 5), np.full(40, 6)])
        return {"data": data, "labels": labels}

    def seed(self, file, n_clips, first=0):
        clips = range(1, n_clips + 1)
        variables = {f"ab_eeg{n}": self.marked(first + n, 62, 400 + 20 * n) for n in clips}
        return self.mat(file, dict(sorted(variables.items())))

    def dreamer(self, file, n_subjects=2, **changes):
        def person(first):
            clips = range(first + 1, first + 19)
            return {
                "Age": "22",
                "EEG": {
                    "baseline": self.cell([-self.marked(n, 14, 128).T for n in clips]).T,
                    "stimuli": self.cell([self.marked(n, 14, 256 + n).T for n in clips]).T,
                },
                "ScoreValence": (np.arange(18, dtype="uint8") % 5 + 1)[:, None],
                "ScoreArousal": (5 - np.arange(18, dtype="uint8") % 5)[:, None],
                "ScoreDominance": np.full((18, 1), 3),
            }

        content = {
            "Data": self.cell([person(18 * n) for n in range(n_subjects)]),
            "EEG_SamplingRate": 128,
            "EEG_Electrodes": self.cell(self.epoc),
        }
        return self.mat(file, {"DREAMER": content | changes})

    def amigos(self, file, signals=(), labels=()):
        data = [self.marked(n, 17, 640 + 256 + n).T.copy() for n in range(1, 21)]
        for trial in data:
            trial[:640] *= -1
        # Arousal comes first. It is high in the first ten trials, and valence in the even ones.
        rated = [
            np.array([[8 - n // 10 * 6, 2 + n % 2 * 5.5, 4, 6, 1] + [0] * 7]) for n in range(20)
        ]
        for cells, changes in (data, signals), (rated, labels):
            for number, value in dict(changes).items():
                cells[number - 1] = value
        return self.mat(
            file, {"joined_data": self.cell(data), "labels_selfassessment": self.cell(rated)}
        )

    def faced(self, file):
        file.parent.mkdir(parents=True, exist_ok=True)
        data = np.array([self.marked(trial, 32, 7500) for trial in range(1, 29)])
        file.write_bytes(pickle.dumps(data))
        return file

    def gameemo(self, top, subject, signal=None):
        folder = top / f"(S{subject:02d})" / "Preprocessed EEG Data" / ".csv format"
        folder.mkdir(parents=True)
        names = sorted(self.epoc)
        for game in range(1, 5):
            data = self.marked(game, 14, 512) + (0 if signal is None else signal(game))
            rows = data[[self.epoc.index(name) for name in names]].T
            lines = [",".join(map(str, row)) + ",\n" for row in [names, *rows]]
            (folder / f"S{subject:02d}G{game}AllChannels.csv").write_text("".join(lines))


@pytest.fixture(scope="session")
def write():
    return Writer()


@pytest.fixture(scope="session")
def downloads(tmp_path_factory, write):
    """A folder with a small download of each data set, as it looks once unpacked."""
    top = tmp_path_factory.mktemp("downloads")
    (deap := top / "deap" / "data_preprocessed_python").mkdir(parents=True)
    (deap / "s07.dat").write_bytes(write.python2_pickle(write.deap()))
    for first, date in (15, 20131030), (0, 20131027):
        write.seed(top / "seed" / "Preprocessed_EEG" / f"10_{date}.mat", 15, first)
    write.mat(top / "seed" / "ExtractedFeatures" / "10_20131027.mat", {"de_LDS1": np.ones(3)})
    for session, date in (1, 20160601), (2, 20160518), (3, 20160520):
        file = top / "seed-iv" / "eeg_raw_data" / str(session) / f"2_{date}.mat"
        write.seed(file, 24, 24 * (session - 1))
    write.mat(top / "seed-iv" / "eeg_feature_smooth" / "1" / "2_20160601.mat", {"de": np.ones(3)})
    write.dreamer(top / "dreamer" / "DREAMER.mat")
    write.amigos(top / "amigos" / "Data_Preprocessed_P03" / "Data_Preprocessed_P03.mat")
    write.faced(top / "faced" / "Processed_data" / "sub000.pkl")
    write.gameemo(top / "gameemo", 1)
    return top
