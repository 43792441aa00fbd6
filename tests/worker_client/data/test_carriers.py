"""How a job's blocks leave a search process, and come back."""

import errno
import os
import threading
import time

import pytest

from protocol.jobs import Feedback
from protocol.messages import DataAccess
from protocol.segments import BlockRef, SegmentFolder, Use, unpack_places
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


def read(carrier, sources):
    return [block for batch in carrier.read(sources) for block in batch]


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
    assert read(carrier_in(tmp_path, [], 2), [*refs[::-1], b"attached"]) == [*BLOCKS[::-1], b"attached"]


def test_slow_storage_is_read_by_several_threads_in_the_same_order(tmp_path, monkeypatch):
    refs, plain, threads = written(tmp_path), SegmentFolder.read, set()

    def slowly(folder, some):
        threads.add(threading.get_ident())
        time.sleep(4 * storage._SLOW_SECONDS)
        return plain(folder, some)

    monkeypatch.setattr(SegmentFolder, "read", slowly)
    reader = carrier_in(tmp_path, [], 2)
    assert read(reader, refs) == read(reader, refs) == BLOCKS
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
        read(carrier_in(tmp_path, [], 2), refs)


def test_a_sound_segment_of_another_writer_does_not_pass(tmp_path):
    ours, theirs, folder = written(tmp_path, 1), written(tmp_path, 2), SegmentFolder(tmp_path, RUN)
    folder.path_of(theirs[-1].segment).replace(folder.path_of(ours[-1].segment))
    with pytest.raises(DirectoryFailed, match="fails its checksum"):
        read(carrier_in(tmp_path, [], 3), ours)


def test_a_full_directory_loses_the_job_and_says_so(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "pwritev", full)
    with pytest.raises(DirectoryFailed, match="No space left"):
        written(tmp_path)


def test_a_piece_has_one_place_and_each_of_its_blocks_can_be_read_alone(tmp_path):
    carrier = carrier_in(tmp_path, sent := [])
    carrier.window = 400
    carrier.put(1, Use.EXITS, *BLOCKS)
    sent.append(carrier.finish(FEEDBACK))
    (piece,) = unpack_places(b"".join(message.places for message in sent))
    refs = [piece._replace(size=len(BLOCKS[0]))]
    for block in BLOCKS[1:]:
        refs.append(BlockRef(refs[-1].end, len(block), piece.segment))
    assert refs[-1].end == piece.end
    assert [read(carrier, [ref]) for ref in refs] == [[block] for block in BLOCKS]


def test_the_search_goes_on_during_a_write_but_the_feedback_waits_for_it(tmp_path, monkeypatch):
    may_end, ended = threading.Event(), []
    monkeypatch.setattr(os, "fdatasync", lambda _: ended.append(may_end.wait(60)))
    carrier = carrier_in(tmp_path, [])
    carrier.window = 400
    carrier.put(1, Use.VISITED, bytes(200))
    assert not ended
    may_end.set()
    carrier.finish(FEEDBACK)
    assert ended == [True]


def test_a_write_that_failed_beside_the_search_loses_the_job(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))

    monkeypatch.setattr(os, "fdatasync", full)
    carrier = carrier_in(tmp_path, [])
    carrier.window = 400
    carrier.put(1, Use.VISITED, bytes(200))
    with pytest.raises(DirectoryFailed, match="quota"):
        carrier.finish(FEEDBACK)


def test_writes_that_the_system_cuts_short_are_completed(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "pwritev", lambda file, parts, offset: os.pwrite(file, b"".join(parts)[:7], offset))
    assert read(carrier_in(tmp_path, [], 2), written(tmp_path)) == BLOCKS


def test_the_next_batch_is_read_while_the_search_has_one(tmp_path, monkeypatch):
    refs, plain, is_read = written(tmp_path), SegmentFolder.read, threading.Event()

    def noting(folder, some):
        if refs[-1] in some:
            is_read.set()
        return plain(folder, some)

    monkeypatch.setattr(SegmentFolder, "read", noting)
    carrier = carrier_in(tmp_path, [], 2)
    carrier.window = 2
    batches = carrier.read(refs[-2:])
    assert next(batches) == BLOCKS[-2:-1]
    assert is_read.wait(60)
    assert list(batches) == [BLOCKS[-1:]]
