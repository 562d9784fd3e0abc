import numpy as np

from emoframe.pipelines import TangentSpace


def test_training_and_test_vectors_agree_although_the_mean_is_ill_conditioned():
    rng = np.random.default_rng(0)
    signals = rng.normal(size=(40, 4, 30))
    matrices = signals @ signals.swapaxes(1, 2)
    mixing = np.linalg.qr(rng.normal(size=(4, 4)))[0] * np.geomspace(1, 1e-5, 4)
    mixed, space = mixing @ matrices @ mixing.T, TangentSpace()
    vectors = space.fit_transform(mixed)
    np.testing.assert_allclose(vectors, space.transform(mixed), atol=2e-5)
    # Distances to the mean do not depend on the mixing.
    distances = np.linalg.norm(TangentSpace().fit_transform(matrices), axis=1)
    np.testing.assert_allclose(np.linalg.norm(vectors, axis=1), distances, atol=2e-5)
