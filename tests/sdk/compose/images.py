"""The engine can pull nothing, so our Dockerfiles are built on stand-ins for their base images."""

import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

from compose.engine import BUILT, HOME, PACKAGES, docker
from support.server import binary
from support.unprivileged import CACHE_DIR, SDK_DIR

REPO_DIR = SDK_DIR.parents[1]
BUSYBOX = PACKAGES / "bin/busybox"
# The image in which the programs run. It needs RUNTIME_MOUNTS.
RUNTIME = "runtime"
PROGRAMS = SDK_DIR / "compose/programs"

_SHARED_FOLDERS = [
    "/usr",
    sys.base_prefix,
    sys.prefix,
    PROGRAMS,
    BUILT,
    CACHE_DIR / "clients",
    *Path("/etc").glob("php"),
]
RUNTIME_MOUNTS = [
    *(f"{folder}:{folder}:ro" for folder in dict.fromkeys(map(str, _SHARED_FOLDERS))),
    # Node looks for packages in every folder above a program.
    f"{SDK_DIR}/clients/node_modules:/node_modules:ro",
]

# This cargo compiles nothing. It answers what packages/build-static and packages/notices ask.
CARGO = """
case $1 in
  build) install -D /prebuilt/localcos "target/$(rustc)/dist/localcos" ;;
  metadata) echo '"manifest_path":"/prebuilt/crate-1.0/Cargo.toml"' ;;
  tree) printf 'localcos v0\\ncrate v1.0 MIT\\n' ;;
esac
"""


class Root:
    """The files of a stand-in image. It starts with BusyBox in /busybox."""

    def __init__(self) -> None:
        self.path = HOME / "root"
        self.copy(BUSYBOX, "/busybox/busybox")
        for name in subprocess.check_output([BUSYBOX, "--list"], text=True).split():
            if name != "busybox":
                self.link(f"/busybox/{name}", "busybox")
        self.write("/etc/passwd", "root:x:0:0::/:/bin/sh\nnobody:x:65534:65534::/:/bin/sh\n")
        self.write("/etc/ssl/certs/ca-certificates.crt", Path("/etc/ssl/certs/ca-certificates.crt").read_text())
        self.place("/tmp").mkdir()
        self.place("/tmp").chmod(0o1777)

    def place(self, name: str | Path) -> Path:
        path = self.path / Path(name).relative_to("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def copy(self, source: str | Path, name: str | Path) -> None:
        shutil.copy(source, self.place(name))

    def link(self, name: str, target: str) -> None:
        self.place(name).symlink_to(target)

    def write(self, name: str, text: str) -> None:
        self.place(name).write_text(text)

    def script(self, name: str, text: str) -> None:
        self.write(f"/stand-in/{name}", f"#!/busybox/sh\n{text}\n")
        self.place(f"/stand-in/{name}").chmod(0o755)

    def copy_libraries(self, program: str, prefix: str = "") -> None:
        listing = subprocess.run(["ldd", program], capture_output=True, text=True).stdout
        for library in re.findall(r"(/\S+) \(0x", listing):
            self.copy(library, prefix + library)

    def import_as(self, tag: str) -> None:
        archive = HOME / "root.tar"
        with tarfile.open(archive, "w") as tar:
            tar.add(self.path, ".")
        # Without the second variable, boto3 may ask a cloud's metadata service for its settings.
        docker("import", "--change", "ENV PATH=/stand-in:/busybox AWS_EC2_METADATA_DISABLED=true", archive, tag)
        archive.unlink()
        shutil.rmtree(self.path)


def base_image(dockerfile: Path) -> str:
    return re.search(r"docker\.io/\S+", dockerfile.read_text())[0]


def import_builder() -> None:
    """Stands in for the Rust image. The build scripts are the real ones, and the binary is the one under test."""
    root = Root()
    root.link("/bin/sh", "/busybox/sh")
    root.link("/usr/bin/env", "/busybox/env")
    # Debian's BusyBox has neither of these.
    for name in ("bash", "install"):
        root.copy(shutil.which(name), f"/stand-in/{name}")
        root.copy_libraries(shutil.which(name))
    root.script("cargo", CARGO)
    root.script("rustc", 'echo "$(uname -m)-unknown-linux-gnu"')
    root.write("/prebuilt/crate-1.0/LICENSE", "The licence of a crate.\n")
    # A debug build is several times smaller without its symbols, and each layer holds a copy.
    subprocess.run(["strip", "-o", root.place("/prebuilt/localcos"), binary()], check=True)
    # The binary under test is not static. The Dockerfile copies /image, so the libraries come along.
    root.copy_libraries(binary(), "/image")
    root.import_as(base_image(REPO_DIR / "Dockerfile"))


def import_runtime() -> None:
    """Stands in for the images of the languages, and for the Alpine of the last release's compose file."""
    root = Root()
    for folder in ("lib", "lib64"):
        root.link(f"/{folder}", f"usr/{folder}")
    root.link("/bin/sh", "/busybox/sh")
    root.script("python", f'exec {sys.executable} "$@"')
    # The mounted environment already has the SDK.
    root.script("pip", "")
    root.import_as(RUNTIME)
    docker("tag", RUNTIME, base_image(REPO_DIR / "examples/compose/Dockerfile"))
    docker("tag", RUNTIME, "docker.io/library/alpine:3.22")


def build_images() -> None:
    import_builder()
    import_runtime()
    docker("build", "--tag", "localcos", REPO_DIR)
