import pytest
from skimage import data


@pytest.fixture(scope="session")
def photograph():
    """The part of scikit-image's cameraman around the camera, at a quarter of its size."""
    return data.camera()[100:260:4, 180:372:4].astype(int)
