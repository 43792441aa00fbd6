import os
import subprocess
import sys

import pytest

from tests.cluster import until
from worker_client.pool.stall import StallWatch

# The caller of `posix_spawn` waits as for storage until its child has opened the pipe.
HANG = """
import os, sys
os.posix_spawn("/bin/true", ["true"], {}, file_actions=[(os.POSIX_SPAWN_OPEN, 9, sys.argv[1], os.O_RDONLY, 0)])
print(flush=True)
sys.stdin.read()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_a_process_is_stalled_only_while_one_wait_in_the_kernel_lasts(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with subprocess.Popen([sys.executable, "-c", HANG, pipe], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        watch = StallWatch(process.pid)
        try:
            until(watch.is_stalled)
            assert not StallWatch(process.pid).is_stalled()
        finally:
            pipe.write_text("")
        process.stdout.readline()
        assert [watch.is_stalled(), watch.is_stalled()] == [False, False]
    assert not watch.is_stalled()
