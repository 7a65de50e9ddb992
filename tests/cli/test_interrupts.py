import signal
import subprocess
import sys

import pytest

# The main thread waits where Python cannot raise, as it does in a long kernel call.
STUCK = """
import hashlib, pathlib
from gr_onebit import files
from gr_onebit.cli import interrupts
with interrupts.prompt(), files.written_whole(pathlib.Path("out")) as file:
    file.write(b"half")
    print(flush=True)
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
"""


def test_ctrl_c_ends_even_a_native_call_and_leaves_no_file(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", STUCK], cwd=tmp_path, stdout=subprocess.PIPE
    ) as run:
        try:
            run.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                run.wait(0.3)
            run.send_signal(signal.SIGINT)
            assert run.wait(30) == 130
        finally:
            run.kill()
    assert list(tmp_path.iterdir()) == []
