"""Write the Python stubs for the API: `python proto/generate.py [OUTPUT_ROOT]`."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PROTO_ROOT = Path(__file__).resolve().parent
GENERATORS = ("python", "mypy", "grpc_python", "mypy_grpc")


def generate(output_root: Path) -> None:
    sources = sorted(PROTO_ROOT.glob("batchline/v1/*.proto"))
    with_service = {path.stem for path in sources if "\nservice " in path.read_text()}
    package = output_root / "batchline" / "v1"
    package.mkdir(parents=True, exist_ok=True)
    plugin_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as scratch:
        outputs = [f"--{generator}_out={scratch}" for generator in GENERATORS]
        subprocess.run(
            [sys.executable, "-m", "grpc_tools.protoc", f"-I{PROTO_ROOT}", *outputs, *sources],
            check=True,
            env={**os.environ, "PATH": plugin_path},
        )
        for stub in Path(scratch, "batchline", "v1").iterdir():
            source_name, _, suffix = stub.stem.partition("_pb2")
            if suffix == "_grpc" and source_name not in with_service:
                continue
            # Relative imports let the client ship the same files under its own package name.
            text = re.sub(r"^from batchline\.v1 ", "from . ", stub.read_text(), flags=re.MULTILINE)
            (package / stub.name).write_text(text)


if __name__ == "__main__":
    generate(Path(sys.argv[1]) if len(sys.argv) > 1 else PROTO_ROOT.parent / "service")
