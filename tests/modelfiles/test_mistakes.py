import pytest

import performability as pf
from tests.modelfiles.files import PUMPS, fixture, read


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "line 1: format is 2, but this release reads up to 1"),
        ("format = 1", "", "must begin with format = 1"),
        ("format = 1", "fromat = 1", "line 1: fromat .* did you mean 'format'"),
        ('"blocks"', '"block"', "line 2: kind is 'block', .* did you mean 'blocks'"),
        ("[components]", "[componets]", "line 5: componets .* did you mean 'components'"),
        ("afr =", "mean_lief =", "line 6: components.pump.mean_lief .* did you mean 'mean_life'"),
        ('"10 %"', "10", "line 6: components.pump.afr is 10, .* is a % sign missing"),
        ('"10 %"', "nan", "afr is NaN"),
        ('"10 %"', "true", "afr is true, but must be a number"),
        ('"10 %"', '"1/0"', "afr is '1/0'"),
        ('"10 %"', "1e-400", "large enough"),
        ('"10 %"', "\"__import__('os').getpid()\"", "but must be a number"),
        ('"10 %"', '"$rate"', "unknown parameter 'rate'"),
        ('"10 %"', "{ fuzzy = [0.2, 0.1, 0.3] }", "odd number of values, from the least"),
        ('"10 %"', "0.1, reliability = 0.9", "afr and reliability cannot both be given"),
        ('afr = "10 %"', "failure_rate = 1e-4", "with no unit; .* time_unit"),
        ('afr = "10 %"', 'failure_rate = "8 h"', "but must be a rate"),
        ('afr = "10 %"', 'reliability = 0.9, repair_time = "1 h"', "needs a life"),
        ('afr = "10 %", ', "", "needs one of the keys reliability"),
        ("count = 2", "count = 2.5", "count is 2.5, but must be a whole number"),
        ('time = "1 year"', "", "needs the model to have a time"),
        ('"1 year"', '"1,000 h"', "line 3: .* decimals or thousands"),
        ('"1 year"', '"1 m"', "must be a time, such as"),
        ('"1 year"', "1 year", "line 3: is not TOML: .* put a value that has a unit in quotes"),
        ('"1 year"', "1,5", "write decimals with a point"),
        ('"1 year"', "\u201c1 year\u201d", "straight quotes"),
        ('"blocks"', "blocks", "put text in quotes"),
        ("pump =", "pump one =", "put a name with spaces or accents in quotes"),
        ('"1 year"', "[" * 2000, "nests too deeply"),
        ('"1 year"', "1" * 5000, "too many digits"),
        ("pump =", "a." * 9000 + "b =", "line 6: nests too deeply"),
        ("[groups]", "[parameters]\nspare = 1\n[groups]", "parameters.spare is never used"),
        ('["pump"]', '["pmup"]', "line 9: .* unknown part 'pmup'; did you mean 'pump'"),
        ('["pump"]', '["pump", "pump 1"]', "names 'pump 1' twice"),
        ('["pump"]', '["station"]', "holds itself: station -> station"),
        ("needs = 1", "needs = 3", "needs is 3, but must be a whole number from 1 to 2"),
        ("needs = 1", "needs = 1, coverage = [0.9, 0.8]", "is a list of 2, but must be one number"),
        ("station =", 'other = { needs = 2, parts = ["pump"] }\nstation =', "'other', 'station'"),
        ("station =", "pump =", "a second thing the name"),
    ],
)
def test_one_message_names_the_place_and_the_cause(tmp_path, old, new, message):
    assert PUMPS.count(old) == 1
    with pytest.raises(pf.ModelError, match=message) as raised:
        read(tmp_path, PUMPS.replace(old, new))
    assert str(raised.value).startswith(str(tmp_path / "model.toml"))
    assert "\n" not in str(raised.value)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("array", {"parityy": 1}, "no key 'parityy'; did you mean 'parity'"),
        ("array", {"parity": 8}, "parity is 8, but must be a whole number from 0 to 7"),
        ("array", {"disks": 20}, "a multiple of group_size"),
        ("array", {"disk_size": "16 KB"}, "'4 KiB', '4 kB'"),
        ("array", {"parity": None}, "a model file cannot hold"),
        ("blocks", {"needs": 1}, "could be any of"),
        ("blocks", {"mean_life": "$c"}, "parameters.c is '99.5 %', but must be a time"),
        ("network", {"terminals": ["s", "x"]}, "unknown node 'x'"),
        ("network", {"nodes.w": {}}, "unknown node 'w'"),
        ("capacity", {"hydro.capacity": "1 MVA"}, "the model's unit is 'MW'"),
        ("capacity", {"states.3.probability": 0.5}, "sum to 0.52, not to 1"),
        ("capacity", {"states.1.probability": 0.99}, "sum to 1.009, not to 1"),
        ("capacity", {"delivered.parts": ["plant", "line", "hydro"]}, "must be independent"),
        ("chain", {"failed": "lsot"}, "unknown state 'lsot'; did you mean 'lost'"),
        ("chain", {"transitions.ok to lost": "1/h"}, "as in 'up -> down'"),
        ("chain-file", {"time": "2 h"}, "a plain number of time units"),
        ("mail-server", {"seek_time": 4}, "a time with its unit"),
        ("mail-server", {"time": "90 min"}, "for the reliability, .*whole number"),
        ("versions", {"input.probability": 0.999}, "in components.recovery, "),
        ("fault-tree", {"events.valv": 0.1}, "did you mean 'valve'"),
    ],
)
def test_mistakes_in_each_kind(name, values, message):
    with pytest.raises(pf.ModelError, match=message):
        fixture(name).replace(values).solve()


def test_a_count_past_the_memory_limit(tmp_path):
    with pytest.raises(pf.LimitError, match="Copying the component 'pump'"):
        read(tmp_path, PUMPS.replace("count = 2", "count = 1e13"))


def test_what_a_kind_does_not_have():
    with pytest.raises(pf.ModelError, match="no curve"):
        fixture("versions").curve()
    with pytest.raises(pf.ModelError, match="no two-state components"):
        fixture("array").probabilities()
    with pytest.raises(pf.ModelError, match="no measure 'nine'; did you mean 'nines'"):
        fixture("array").solve(["nine"])
    with pytest.raises(pf.ModelError, match=r"no \[sweep\] table"):
        fixture("array").sweep()
