import os

import pytest

from tests.support import assert_refused, command


def test_starts_companion_on_our_python_with_our_blocks(tmp_path):
    stand_in = tmp_path / "gnuradio-companion"
    stand_in.write_text(
        "import os, sys, gr_onebit\nprint(os.environ['GRC_BLOCKS_PATH'], sys.argv[1], sep='\\n')"
    )
    stand_in.chmod(0o755)
    environment = {**os.environ, "PATH": str(tmp_path), "DISPLAY": ":99", "GRC_BLOCKS_PATH": "mine"}
    paths, flowgraph = command("companion", "uplink", env=environment).stdout.splitlines()
    ours, theirs = paths.split(os.pathsep)
    assert "onebit_detector.block.yml" in os.listdir(ours)
    assert theirs == "mine"
    assert flowgraph.endswith("uplink.grc")


def test_a_missing_file_is_named():
    assert_refused(command("companion", "nowhere.grc"), "nowhere.grc", "own_detector")
    assert_refused(command("companion", "--run"), "--run: got no flowgraph")


def test_it_runs_a_flowgraph_with_its_options_and_leaves_no_program_behind(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    command("record", "own", "--frames", 2, cwd=tmp_path)
    words = "companion", "--run", "decode_recording", "--recording", "own.sigmf-data"
    environment = {**os.environ, "HOME": str(tmp_path), "TMPDIR": str(scratch)}
    assert "2 frames found" in command(*words, cwd=tmp_path, env=environment).stdout
    assert list(scratch.iterdir()) == []


@pytest.mark.parametrize(
    ("compiler", "message"),
    [
        ("import sys; sys.exit('a port is not connected')", "a port is not connected"),
        ("import sys; open(sys.argv[2] + '/a.py', 'w').write('QApplication')", "needs a screen"),
    ],
)
def test_a_flowgraph_that_cannot_run_says_why(compiler, message, tmp_path):
    (stand_in := tmp_path / "grcc").write_text(compiler)
    stand_in.chmod(0o755)
    environment = {**os.environ, "PATH": str(tmp_path), "TMPDIR": str(tmp_path)}
    environment |= dict.fromkeys(["DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"], "")
    result = command("companion", "--run", "uplink", env=environment)
    assert (result.returncode, message in result.stderr) == (2, True)
    assert list(tmp_path.iterdir()) == [stand_in]
