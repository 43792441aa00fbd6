"""Included files are read once, by the user's own process, and then travel with the model."""

import os
import shutil

import pytest

from protocol.errors import InputError
from worker_client.languages import load, open_source
from worker_client.text.source import ModelError, Preprocessing, Source

FILES = {
    "model/main.pml": '#include "parts/process.h"\n#include <sizes.h>\n#include "empty.h"\nbyte a[SIZE];\n',
    "model/empty.h": "",
    "model/parts/process.h": '#include "name.h"\n#include "name.h"\nactive proctype NAME() {\n  skip\n}\n',
    "model/parts/name.h": "#pragma once\n#define NAME Near\nbyte once;\n",
    "library/sizes.h": "#define SIZE 2\n",
    "library/name.h": "#define NAME Far\n",
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / "project" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "project" / name).write_text(text)
    monkeypatch.chdir(tmp_path / "project")
    return tmp_path / "project"


def read(*definitions, path="model/main.pml", library="library"):
    return open_source(path, "promela", Preprocessing(definitions, (library,)))


def test_the_text_needs_no_file_once_it_is_read(project):
    source = read()
    shutil.rmtree(project / "model"), shutil.rmtree(project / "library")
    assert [component.name for component in load(source, "promela").components] == ["Near"]


def test_what_has_include_found_travels_with_the_model(project):
    condition = (
        '#define NAME "empty.h"\n#if __has_include(NAME) && __has_include(<sizes.h>) && !__has_include("no.h")\n'
    )
    (project / "model/main.pml").write_text(condition + "active proctype Found() { skip }\n#endif\n")
    source = read()
    shutil.rmtree(project / "model"), shutil.rmtree(project / "library")
    assert [component.name for component in load(source, "promela").components] == ["Found"]


def test_a_text_from_elsewhere_cannot_make_a_process_read_a_file(project):
    text = f'#include "{project}/library/sizes.h"\ninit {{ skip }}'
    with pytest.raises(ModelError, match=r"sent.pml:1:2: cannot find"):
        load(Source("sent.pml", text), "promela")


def test_the_text_changes_with_a_definition_and_with_an_included_file(project):
    texts = [read().text, read("X").text, read("X=2").text]
    (project / "library/sizes.h").write_text("#define SIZE 3\n")
    assert len({*texts, read().text}) == 4


def test_the_text_is_the_same_from_any_folder_and_in_any_encoding(project):
    text = read().text
    (project / "library/sizes.h").write_bytes("#define SIZE 2\r\n".encode("utf-16"))
    os.chdir(project / "model")
    assert read(path="main.pml", library=str(project / "library")).text == text


def test_a_model_that_needs_nothing_else_stays_as_it_is(tmp_path):
    (tmp_path / "plain.pml").write_text("init { skip } // nothing to include\n")
    assert open_source(tmp_path / "plain.pml", "promela").text == "init { skip } // nothing to include\n"


def test_an_error_names_the_included_file_and_shows_its_line(project):
    (project / "model/parts/process.h").write_text("init {\n  missing++\n}\n")
    with pytest.raises(ModelError, match=r"model/parts/process.h:2:3: missing is not declared\n +missing\+\+"):
        load(read(), "promela")


def test_a_file_that_includes_itself_meets_a_limit(project):
    (project / "model/empty.h").write_text('#include "empty.h"\n')
    with pytest.raises(ModelError, match=r"model/empty.h:1:2: files include each other more than 64 deep"):
        read()


def test_a_missing_file_or_folder_is_named(project):
    with pytest.raises(ModelError, match=r"model/main.pml:2:2: cannot find <sizes.h>; -I names a folder"):
        read(library="model")
    with pytest.raises(InputError, match="-I nowhere: there is no such folder"):
        read(library="nowhere")


@pytest.mark.parametrize("rest", ["{", '{"files": {}}', '{"files": {"": "x"}, "includes": {"": {"<a>": "a"}}}', "[1]"])
def test_a_damaged_bundle_is_refused(rest):
    with pytest.raises(InputError, match="starts like a model that Hive has bundled"):
        load(Source("sent.pml", f"#bundle\n{rest}"), "promela")


def test_other_languages_take_no_definitions(tmp_path):
    with pytest.raises(InputError, match="-D and -I are for a preprocessor, and DVE has none"):
        open_source(tmp_path / "model.dve", "dve", Preprocessing(("N=1",)))
