import shutil
from pathlib import Path

import pytest
from support import call

from components import MODELS
from fmus.native.compiler import fmi_headers

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")]


@pytest.mark.parametrize("fmi", [2, 3])
@pytest.mark.parametrize("model", MODELS)
def test_the_shipped_sources_compile_cleanly_and_survive_misuse(built, tmp_path, model, fmi):
    sources = built(f"native{fmi}") / model / "sources"
    gcc = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-I", fmi_headers(), "-I", sources]
    call(*gcc, "-O2", "-pedantic", "-c", sources / f"fmi{fmi}.c", "-o", tmp_path / "plain.o")
    checked = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    misuse = Path(__file__).with_name("misuse.c")
    call(*gcc, *checked, "-g", f"-DFMI={fmi}", misuse, "-o", tmp_path / "misuse", "-lm")
    assert call(tmp_path / "misuse").stdout == "survived\n"
