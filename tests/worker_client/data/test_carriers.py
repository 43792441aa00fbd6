"""How a job's blocks leave a search process, and come back."""

import errno
import os
import threading
import time

import pytest

from protocol.jobs import Feedback
from protocol.messages import DataAccess
from protocol.segments import SegmentFolder, Use, unpack_places
from protocol.tasks import AuditReport
from worker_client.data import carriers, storage, writer
from worker_client.data.carriers import DirectoryFailed, ThroughDirectory, ThroughHive

RUN = "0a1b2c3d"
FEEDBACK = Feedback(lease=1, report=AuditReport(states=0))
BLOCKS = [bytes([number]) * (50 * number) for number in range(9)]


def carrier_in(directory, sent, number=1):
    (directory / RUN).mkdir(exist_ok=True)
    access = DataAccess(path="", writer=number, durable=True, report_bytes=500)
    return ThroughDirectory(sent.append, directory, RUN, access)


def written(directory, number=1):
    sent = []
    carrier = carrier_in(directory, sent, number)
    for position, block in enumerate(BLOCKS):
        carrier.put(1, Use(position % len(Use)), block)
    sent.append(carrier.finish(FEEDBACK))
    assert len(sent) > 1 and not any(message.blocks for message in sent)
    return unpack_places(b"".join(message.places for message in sent))


def test_blocks_that_would_not_fit_one_frame_are_put_ahead_in_order(monkeypatch):
    monkeypatch.setattr(carriers, "BATCH_BYTES", 3)
    sent = []
    carrier = ThroughHive(sent.append)
    for block in (b"aa", b"bb", b"c", b"ddddd", b"e"):
        carrier.put(1, Use.EXITS, block)
    sent.append(carrier.finish(FEEDBACK))
    assert [message.blocks for message in sent] == [[b"aa", b"bb"], [b"c", b"ddddd"], [b"e"]]


def test_another_worker_reads_what_was_written_across_full_segments(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_SEGMENT_BYTES", (100, 100))
    refs = written(tmp_path)
    assert len({ref.segment for ref in refs}) > len(Use)
    assert carrier_in(tmp_path, [], 2).read([*refs[::-1], b"attached"]) == [*BLOCKS[::-1], b"attached"]


def test_slow_storage_is_read_by_several_threads_in_the_same_order(tmp_path, monkeypatch):
    refs, read, threads = written(tmp_path), SegmentFolder.read, set()

    def slowly(folder, some):
        threads.add(threading.get_ident())
        time.sleep(4 * storage._SLOW_SECONDS)
        return read(folder, some)

    monkeypatch.setattr(SegmentFolder, "read", slowly)
    reader = carrier_in(tmp_path, [], 2)
    assert reader.read(refs) == reader.read(refs) == BLOCKS
    assert len(threads) > 1
    reader.close()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.unlink(), "No such file"),
        (lambda path: os.truncate(path, path.stat().st_size - 1), "ends within the block"),
        (lambda path: path.write_bytes(path.read_bytes()[:-1] + b"?"), "fails its checksum"),
    ],
)
def test_damage_names_the_segment(tmp_path, damage, cause):
    refs = written(tmp_path)
    path = SegmentFolder(tmp_path, RUN).path_of(refs[-1].segment)
    damage(path)
    with pytest.raises(DirectoryFailed, match=f"{path}: .*{cause}"):
        carrier_in(tmp_path, [], 2).read(refs)


def test_a_sound_segment_of_another_writer_does_not_pass(tmp_path):
    ours, theirs, folder = written(tmp_path, 1), written(tmp_path, 2), SegmentFolder(tmp_path, RUN)
    folder.path_of(theirs[-1].segment).replace(folder.path_of(ours[-1].segment))
    with pytest.raises(DirectoryFailed, match="fails its checksum"):
        carrier_in(tmp_path, [], 3).read(ours)


def test_a_full_directory_loses_the_job_and_says_so(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "pwrite", full)
    with pytest.raises(DirectoryFailed, match="No space left"):
        written(tmp_path)
