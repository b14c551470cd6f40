from macrochem.ui.toolkit import vega
from macrochem.ui.toolkit.cache import Cache


def test_the_value_used_longest_ago_goes_first():
    cache = Cache(2)
    cache.put("a", 1)
    cache.put("b", 2)
    cache.get("a")
    cache.put("c", 3)
    assert [cache.get(key) for key in "abc"] == [1, None, 3]


def test_heavy_values_push_others_out_but_the_newest_stays():
    cache = Cache(10, weight=5, weigh=len)
    for value in ("aa", "bb", "cc"):
        cache.put(value, value)
    assert len(cache) == 2
    cache.put("big", "far too heavy")
    assert (len(cache), cache.get("big")) == (1, "far too heavy")


def test_vega_is_bundled_once_and_again_if_its_file_is_damaged(tmp_path, monkeypatch):
    bundled = []
    monkeypatch.setenv("MACROCHEM_CACHE", str(tmp_path))
    monkeypatch.setattr("vl_convert.javascript_bundle", lambda snippet: bundled.append(snippet) or "whole\nmodule")
    load = vega._through_disk.__wrapped__
    assert (load(), load(), len(bundled)) == (b"whole\nmodule", b"whole\nmodule", 1)
    (file,) = tmp_path.iterdir()
    file.write_bytes(file.read_bytes()[:-3])
    assert (load(), len(bundled)) == (b"whole\nmodule", 2)
