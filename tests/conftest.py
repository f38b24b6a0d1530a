import gc
import os
import shutil
import tempfile

from cirq_ode._support.cache import FOLDER_VARIABLE


def pytest_configure(config):
    """Gives every test, worker and subprocess one cache, which is not the user's."""
    # Imports and tracing make millions of lasting objects, which Python would search often.
    gc.set_threshold(200_000, 50, 100)
    if hasattr(config, "workerinput"):
        return
    # The workers have a core each, and BLAS threads of their own would only fight over those.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    if hasattr(config, "cache"):
        os.environ[FOLDER_VARIABLE] = str(config.cache.mkdir("cirq_ode"))
    else:
        folder = os.environ[FOLDER_VARIABLE] = tempfile.mkdtemp()
        config.add_cleanup(lambda: shutil.rmtree(folder))
