"""How many test rows could have given the accuracies that the paper prints in its Table 2?"""

from math import ceil

import numpy as np

from emoframe_leoni2021.tree import STIMULI

# In per cent: spatial, spatial cut, temporal and temporal cut rows, each raw and then corrected.
TABLE_2 = {
    "picture vs not picture": [99.19, 99.27, 98.62, 99.15, 98.83, 98.05, 98.05, 96.10],
    "living vs not living": [98.64, 98.87, 98.27, 98.11, 93.64, 93.64, 83.64, 86.97],
    "written vs thing": [99.51, 99.19, 99.41, 99.26, 95.08, 96.17, 90.16, 90.16],
    "letter vs word": [98.58, 99.39, 99.63, 98.88, 98.65, 94.59, 97.29, 97.29],
    "checkerboard vs other thing": [98.92, 98.78, 96.29, 96.79, 93.64, 97.27, 90.91, 90.00],
    "tool vs object": [98.78, 98.78, 99.63, 99.26, 91.89, 95.95, 91.89, 90.55],
    "animal vs human": [99.59, 99.29, 98.89, 99.07, 86.39, 94.27, 94.56, 93.88],
    "body vs face": [99.32, 99.73, 98.27, 98.52, 93.64, 97.27, 95.45, 90.91],
    "adult vs infant": [97.76, 97.76, 100.00, 99.63, 89.12, 85.14, 95.95, 87.84],
    "video vs audio": [99.43, 98.69, 99.11, 98.85, 99.45, 99.45, 99.45, 99.45],
    "biological vs mechanical": [98.17, 98.17, 98.52, 99.26, 94.59, 94.59, 91.89, 91.89],
    "music vs not music": [99.73, 99.19, 99.75, 99.87, 97.27, 99.09, 94.54, 93.64],
    "spoken-word vs vocal": [99.59, 99.59, 98.88, 99.99, 94.59, 94.59, 93.24, 91.19],
}
ROWS_PER_ERP = [820, 820, 450, 450, 122, 122, 122, 122]
# A row for each node: the rows that one ERP of each of its stimuli would give.
ROWS = np.array([len(node.labels) * np.array(ROWS_PER_ERP) for _, node in STIMULI.splits()])
PRINTED = np.array([TABLE_2[node.question] for _, node in STIMULI.splits()])


def printable(n_rows):
    """List the accuracies of so many rows, in hundredths of a per cent, rounded or cut off."""
    right = np.arange(n_rows + 1)
    return np.union1d(right * 10_000 // n_rows, (right * 20_000 + n_rows) // (2 * n_rows))


def fitting(test_rows):
    """Count the cells that fit their test sets, and how many arbitrary values from 85 % would."""
    cells = list(zip(PRINTED.flat, map(printable, test_rows.flat), strict=True))
    by_luck = sum(np.isin(np.arange(8500, 10_001), possible).mean() for _, possible in cells)
    return sum(round(100 * value) in possible for value, possible in cells), round(by_luck)


def test_a_leaf_fits_30_per_cent_of_two_averages_and_not_six_people():
    assert TABLE_2["letter vs word"][4:6] == [98.65, 94.59]
    assert ceil(0.3 * 2 * 122) == 74
    assert [round(100 * right / 74, 2) for right in (73, 70)] == [98.65, 94.59]
    assert not np.isin([9865, 9459], printable(6 * 2 * 122)).any()


def test_the_table_fits_30_per_cent_of_one_average_for_each_stimulus():
    assert PRINTED.size == 104
    assert fitting(-(-3 * ROWS // 10)) == (97, 8)


def test_it_fits_six_people_little_better_than_arbitrary_values_would():
    assert fitting(6 * ROWS) == (78, 72)
