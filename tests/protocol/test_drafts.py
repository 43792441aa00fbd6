"""Writing an output touches no other file."""

import os

import pytest

from protocol.drafts import Draft
from protocol.errors import InputError
from protocol.subsystem import Alphabet, Subsystem
from protocol.subsystem_files import read_subsystem, write_subsystem

SUBSYSTEM = Subsystem(alphabet=Alphabet(naming="labels", actions=["a"]), states=2, transitions=[(0, 0, 1)])


def test_a_draft_that_is_not_published_leaves_the_old_file_and_no_other(tmp_path):
    (path := tmp_path / "out.aut").write_text("old")
    with Draft(path) as draft:
        draft.file.write(b"half")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"out.aut": "old"}


def test_subsystem_files_replace_their_own_kind_and_keep_links_and_neighbours(tmp_path):
    (neighbour := tmp_path / f"sub.swc.{os.getpid()}.tmp").write_text("mine")
    (link := tmp_path / "sub.swh").symlink_to("elsewhere.swh")
    for _ in range(2):
        write_subsystem(tmp_path / "sub", SUBSYSTEM)
    assert read_subsystem(tmp_path / "sub") == SUBSYSTEM
    assert (neighbour.read_text(), link.is_symlink(), len(list(tmp_path.iterdir()))) == ("mine", True, 5)


def test_another_program_s_file_with_a_subsystem_s_extension_is_not_overwritten(tmp_path):
    (path := tmp_path / "sub.swc").write_text("mine")
    with pytest.raises(InputError, match=r"sub\.swc is not a subsystem file"):
        write_subsystem(tmp_path / "sub", SUBSYSTEM)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("mine", [path])
