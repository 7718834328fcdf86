"""Write the Python stubs for the API. With `--check`, only fail if they are out of date."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

PROTO_ROOT = Path(__file__).resolve().parent
PACKAGES = (
    PROTO_ROOT.parent / "service" / "batchline" / "v1",
    # A copy, so that the client's folder installs by itself.
    PROTO_ROOT.parent / "clients" / "python" / "batchline_client" / "v1",
)
GENERATORS = ("python_out=", "mypy_out=quiet:", "grpc_python_out=", "mypy_grpc_out=quiet:")


def generate() -> dict[Path, str]:
    sources = sorted(PROTO_ROOT.glob("batchline/v1/*.proto"))
    with_service = {path.stem for path in sources if "\nservice " in path.read_text()}
    stubs = {}
    plugin_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    with tempfile.TemporaryDirectory() as scratch:
        outputs = [f"--{generator}{scratch}" for generator in GENERATORS]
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
            stubs |= {package / stub.name: text for package in PACKAGES}
    return stubs


if __name__ == "__main__":
    for path, text in generate().items():
        if path.exists() and path.read_text() == text:
            continue
        if "--check" in sys.argv:
            sys.exit(f"{path.name} is out of date; run `make proto`")
        path.write_text(text)
