import os
import subprocess
import sys

SCRIPT = "from macrochem.model.sampling.compiled import compiled; print(compiled(print).density.address > 0)"


def start(cache):
    environment = {**os.environ, "MACROCHEM_CACHE": str(cache)}
    return subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, stdout=subprocess.PIPE, text=True)


def compiles(process):
    output = process.communicate()[0]
    assert output.endswith("True\n")
    return "Compiling" in output


def test_two_processes_compile_once_and_damage_is_repaired(tmp_path):
    assert sorted(map(compiles, [start(tmp_path), start(tmp_path)])) == [False, True]
    code = max(tmp_path.rglob("*.nbc"), key=lambda path: path.stat().st_size)
    content = bytearray(code.read_bytes())
    content[2000:2100] = bytes(100)
    code.write_bytes(content)
    assert compiles(start(tmp_path))
    assert not compiles(start(tmp_path))


def test_a_cache_folder_that_cannot_be_made_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    assert compiles(start(tmp_path / "file" / "cache"))
