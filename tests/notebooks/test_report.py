import copy
import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import performability as pf
from performability.cli.main import main
from performability.modelfiles.bundled import EXAMPLES, example_path
from tests.cli.test_risk import ONE_TOP
from tests.formats.test_event_trees import FORMULAS
from tests.modelfiles.files import FIXTURES
from tests.notebooks.reading import MARKUP, parsed, shown

FILES = [*map(example_path, EXAMPLES), *sorted(FIXTURES.glob("*.toml"))]


@pytest.fixture
def run(capsys):
    def printed(*arguments):
        assert main(["run", *map(str, arguments)]) == 0
        return capsys.readouterr().out

    return printed


def as_in_json(value):
    """Only what is not finite changes, so a tuple or a NumPy number fails the comparison."""
    if isinstance(value, dict):
        return {key: as_in_json(each) for key, each in value.items()}
    if isinstance(value, list):
        return [as_in_json(each) for each in value]
    assert type(value) in (str, int, float, bool, type(None))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def assert_agrees(run, path, **options):
    report = pf.read_model(path).report(**options)
    flags = [f"--{name}={value}" for name, value in options.items()]
    expected = json.loads(run(path, *flags, "--format=json"))
    assert list(as_in_json(report).items()) == list(expected.items())
    return report


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_report_is_the_commands_json_and_shows_what_that_prints(run, path):
    report = assert_agrees(run, path)
    seen = " ".join(parsed(report._repr_html_()).itertext()).split()
    printed = run(path).replace("more, which --format json lists", "more rows not shown").split()
    wording = {"and", "row", "rows"}
    assert [x for x in seen if x not in wording] == [x for x in printed if x not in wording]


def test_cuts_and_bounds(run):
    assert len(assert_agrees(run, example_path("bridge"), cuts=3)["likeliest_cuts"]) == 3
    report = assert_agrees(run, example_path("bridge"), bounds=2)
    assert shown(report)[0].header == ["", "at least", "at most", ""]


@pytest.mark.parametrize(("kind", "text"), [("fault-tree", ONE_TOP), ("event-tree", FORMULAS)])
def test_sequences_and_samples(run, tmp_path, kind, text):
    (tmp_path / "t.xml").write_text(text)
    (path := tmp_path / "m.toml").write_text(f'format = 1\nkind = "{kind}"\nfile = "t.xml"')
    report = assert_agrees(run, path, samples=64, seed=3, cuts=2)
    assert {"sequences", "sequence_cuts", "uncertainty"} <= set(report)


def test_one_design(run):
    expected = json.loads(run(example_path("codes"), "--set", "design=10+4", "--format=json"))
    del expected["changed"]
    report = pf.ModelFile.example("codes").replace({"design": "10+4"}).report()
    assert as_in_json(report) == expected


def test_models_side_by_side(run):
    raid, bridge = map(pf.ModelFile.example, ("raid", "bridge"))
    files = map(example_path, ("raid", "bridge"))
    expected = json.loads(run(*files, "--compare", "--format=json"))
    expected["designs"][0]["design"], expected["designs"][1]["design"] = raid.title, MARKUP
    report = raid.report(compare={MARKUP: bridge})
    assert as_in_json(report) == expected
    assert shown(report)[0].rows[1][0] == MARKUP
    assert len(raid.report(compare={raid.title: raid})["designs"]) == 2


def test_a_report_leaves_nothing_behind(monkeypatch):
    def refuse(self):
        raise pf.LimitError("Too much.")

    model = pf.ModelFile.example("bridge")
    first = model.report()
    with monkeypatch.context() as patch:
        patch.setattr(pf.Importance, "fussell_vesely", property(refuse))
        assert "Left out the Fussell-Vesely" in model.report(cuts=1)["notes"][0]
    assert model.report() == first


def test_threads_get_their_own_reports():
    model = pf.ModelFile.example("bridge")
    with ThreadPoolExecutor(4) as pool:
        reports = list(pool.map(lambda count: model.report(cuts=count), [1, 2, 3, 4] * 2))
    assert [len(x["likeliest_cuts"]) for x in reports] == [1, 2, 3, 4] * 2


def test_a_warning_is_not_repeated(tmp_path):
    (path := tmp_path / "m.toml").write_text(
        'format = 1\nkind = "blocks"\ncomponents.a.reliability = 0.5\n'
        'components.unused.reliability = 0.5\ngroups.all = { needs = 1, parts = ["a"] }'
    )
    with pytest.warns(pf.ModelWarning, match="unused"):
        model = pf.read_model(path)
    assert model.report()["reliability"] == 0.5


def test_a_report_is_a_plain_dict_once_copied():
    report = pf.ModelFile.example("bridge").report()
    for other in (copy.deepcopy(report), pickle.loads(pickle.dumps(report))):
        assert (type(other), other) == (dict, report)
    before = shown(report)
    report.clear()
    assert shown(report) == before


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("bridge", {"cuts": -1}, "cuts is -1, but must be 0 or more"),
        ("bridge", {"cuts": 1.5}, "cuts is 1.5"),
        ("bridge", {"bounds": 0}, "bounds is 0, but must be 1 or more"),
        ("bridge", {"seed": 1}, "needs samples"),
        ("bridge", {"bounds": 2, "cuts": 1}, "cannot go with cuts"),
        ("bridge", {"samples": 8}, ": samples is for fault and event trees"),
        ("bridge", {"compare": ["raid"]}, "must map labels to ModelFiles"),
        ("bridge", {"compare": {"a": "raid"}}, "must map labels to ModelFiles"),
        ("bridge", {"compare": {}, "cuts": 1}, "leave out compare"),
        ("erasure", {"cuts": 1}, ": cuts is for diagrams"),
        ("erasure", {"bounds": 1}, ": bounds is for block diagrams"),
        ("codes", {"bounds": 1}, "bounds is for one design; choose it with replace"),
    ],
)
def test_a_mistake_is_worded_for_python(name, options, cause):
    with pytest.raises(pf.ModelError, match=cause):
        pf.ModelFile.example(name).report(**options)
