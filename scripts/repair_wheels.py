"""Makes the ROS 2 wheels in the running virtual environment fit to build a Rust node against."""

import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np

PREFIX = Path(sys.prefix)


def use_our_headers() -> None:
    """The wheels' CMake files name the include folders of the machine that built them."""
    builder = r'/[^";\s]*/cp3\d+-cp3\d+'
    for path in PREFIX.glob("share/*/cmake/*.cmake"):
        text = path.read_text()
        ours = re.sub(builder + r'/[^";]*/numpy/_?core/include', np.get_include(), text)
        ours = re.sub(builder + r"/include/python3\.\d+", sysconfig.get_path("include"), ours)
        if ours != text:
            path.write_text(ours)


def provide_rmw_implementation() -> None:
    """r2r links the library that picks a middleware; the wheels have only Fast DDS."""
    link = PREFIX / "lib/librmw_implementation.so"
    if not link.exists():
        link.symlink_to("librmw_fastrtps_cpp.so")


def unlink_python() -> None:
    """rcl needs none of Python's message libraries, which cannot load outside Python."""
    patchelf = PREFIX / "bin/patchelf"
    for name in ("rcl", "rcl_action", "rcl_lifecycle"):
        library = PREFIX / f"lib/lib{name}.so"
        for needed in subprocess.check_output([patchelf, "--print-needed", library]).split():
            if b"__rosidl_generator_py" in needed:
                subprocess.check_call([patchelf, "--remove-needed", needed, library])


if __name__ == "__main__":
    use_our_headers()
    provide_rmw_implementation()
    unlink_python()
