"""Print where packages go under a prefix; exit 1 if this Python does not look there."""

import site
import sys
from pathlib import Path


def main(prefix: Path) -> int:
    for folder in map(Path, [*site.getsitepackages(), site.getusersitepackages()]):
        # /usr/local/lib/... lies under /usr too, but belongs to another prefix.
        if folder.is_relative_to(prefix) and folder.relative_to(prefix).parts[0].startswith("lib"):
            print(folder.relative_to(prefix))
            return 0
    print("lib/python{}.{}/site-packages".format(*sys.version_info))
    return 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
