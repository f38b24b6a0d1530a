import os
import shutil
import tempfile

from cirq_ode._support.cache import FOLDER_VARIABLE


def pytest_configure(config):
    """Gives every test, worker and subprocess one cache, which is not the user's."""
    if hasattr(config, "workerinput"):
        return
    if hasattr(config, "cache"):
        os.environ[FOLDER_VARIABLE] = str(config.cache.mkdir("cirq_ode"))
    else:
        folder = os.environ[FOLDER_VARIABLE] = tempfile.mkdtemp()
        config.add_cleanup(lambda: shutil.rmtree(folder))
