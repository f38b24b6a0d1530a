import pytest

from cirq_ode import load
from cirq_ode.formats import FormatError


@pytest.fixture
def read(tmp_path):
    """Loads text or bytes from a file whose name gives no hint of its format."""

    def read(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(path, **options)

    return read


@pytest.fixture
def assert_refused(read, tmp_path):
    def assert_refused(content, line, cause, **options):
        with pytest.raises(FormatError, match=cause) as caught:
            read(content, **options)
        assert caught.value.line == line
        place = f"{tmp_path / 'input'}" + (f", line {line}" if line else "")
        assert str(caught.value).startswith(f"{place}: ")

    return assert_refused
