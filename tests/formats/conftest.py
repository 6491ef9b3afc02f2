import pytest

import performability as pf


@pytest.fixture
def read(tmp_path):
    """The fault tree in some Open-PSA text. The tests of other formats have their own."""

    def read(text, **options):
        (tmp_path / "m.xml").write_text(text)
        return pf.read_fault_tree(tmp_path / "m.xml", **options)

    return read
