import os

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
