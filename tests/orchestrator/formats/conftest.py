import pytest

import minuet


@pytest.fixture
def read(tmp_path):
    """The model in a file with this content."""

    def read(content, name="model.nl"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return minuet.read(tmp_path / name)

    return read


@pytest.fixture
def refusal(read):
    """The one line with which a file is refused. It names the file."""

    def refusal(content, name="model.nl"):
        with pytest.raises(minuet.InputError) as caught:
            read(content, name)
        assert "\n" not in str(caught.value) and name.partition(".")[0] in str(caught.value)
        return str(caught.value)

    return refusal
