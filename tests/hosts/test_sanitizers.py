import shutil
from pathlib import Path

import pytest
from support import call

from components import MODELS
from fmus.native.compiler import fmi_headers

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")]


@pytest.mark.parametrize("fmi", [2, 3])
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("kind", "suffix"), [("native", ""), ("me", "_me")])
def test_the_shipped_sources_compile_cleanly_and_survive_misuse(
    built, tmp_path, model, fmi, kind, suffix
):
    sources = built(f"{kind}{fmi}") / f"{model}{suffix}" / "sources"
    gcc = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-I", fmi_headers(), "-I", sources]
    call(*gcc, "-O2", "-pedantic", "-c", sources / f"fmi{fmi}.c", "-o", tmp_path / "plain.o")
    checked = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    misuse = Path(__file__).with_name("misuse.c")
    call(*gcc, *checked, "-g", f"-DFMI={fmi}", misuse, "-o", tmp_path / "misuse", "-lm")
    assert call(tmp_path / "misuse").stdout == "survived\n"


@pytest.mark.parametrize("fmi", [2, 3])
def test_two_models_link_into_one_program(built, tmp_path, fmi):
    folders = {"a_": built(f"native{fmi}") / "SocTank", "b_": built(f"me{fmi}") / "IceStorage_me"}
    for prefix, folder in folders.items():
        flags = ["-I", fmi_headers(), f"-DFMI{fmi}_FUNCTION_PREFIX={prefix}", "-Wall", "-Werror"]
        call("gcc", *flags, "-c", folder / f"sources/fmi{fmi}.c", "-o", tmp_path / f"{prefix}.o")
    (tmp_path / "main.c").write_text(
        f"int puts(const char *); const char *a_fmi{fmi}GetVersion(), *b_fmi{fmi}GetVersion();"
        f"int main() {{ puts(a_fmi{fmi}GetVersion()); puts(b_fmi{fmi}GetVersion()); }}"
    )
    call("gcc", "main.c", "a_.o", "b_.o", "-lm", cwd=tmp_path)
    assert call(tmp_path / "a.out").stdout.split() == [f"{fmi}.0"] * 2
