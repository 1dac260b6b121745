"""Reports, as a real browser shows them."""

import shutil
import sys

import numpy as np
import pytest
from sweeps import few

import cpgen

pd = pytest.importorskip("pandas")
pytest.importorskip("matplotlib")
HOSTILE = '"><img src=//a.invalid/x onerror=alert(1)><script>1</script></title>$\\é'


def air(seed=0):
    return pd.Series(*cpgen.datasets.air_record(seed), name=HOSTILE)


def network():
    table = pd.DataFrame({f"s{k}": air(k).clip(0, 90) for k in range(5)})
    return table.assign(**{HOSTILE: air(5).clip(0, 90) * np.where(table.index.year < 2019, 2, 1)})


def from_command(cli, folder, *words):
    long = network().iloc[:, -3:].rename_axis("date").melt(ignore_index=False, var_name=HOSTILE)
    long.to_csv(folder / "a.csv")
    report = "--by", HOSTILE, "--report", folder / "a.html"
    assert cli(words[0], folder / "a.csv", *words[1:], *report)[0] == 0
    return (folder / "a.html").read_text()


KINDS = {
    "values": (lambda: cpgen.find_changes(air()), "From 23 March to 3 July 2020"),
    "effect": (lambda: cpgen.effect(air(), "2022-03-01", 37), "cpgen.effect(x, '2022-03-01', "),
    "network": (lambda: cpgen.find_shared_changes(network()), "alone, against its neighbours"),
    "events": (lambda: cpgen.find_changes(air(), 37), "cpgen.find_changes(x, threshold=37)"),
    "paper": (lambda: cpgen.NHPP(37).evaluate(air()[:300], [90]), "This model has no baseline"),
    "changes --by": (["changes"], "what was assumed in reading"),
    "effect --by": (["effect", "--at", "2022-03-01"], "cpgen effect "),
    "--shared": (["changes", "--shared"], "Values from "),
}


@pytest.fixture(scope="module")
def browser():
    driver = pytest.importorskip("playwright.sync_api")
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if not (path := next(found, None)):
        pytest.skip(
            "there is no Chromium to open the reports in; install it with your system's tools"
        )
    with driver.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", few(KINDS, 3))
def test_a_report_opens_alone_and_text_stays_text(browser, kind, cli, tmp_path):
    make, sentence = KINDS[kind]
    text = make().to_html() if callable(make) else from_command(cli, tmp_path, *make)
    (path := tmp_path / "report.html").write_text(text, encoding="ascii")
    pictures = set()
    for width in (1100, 375):
        page, troubles = (
            browser.new_page(viewport={"width": width, "height": 800}, offline=True),
            [],
        )
        for event in ("console", "pageerror", "dialog", "request"):
            page.on(event, troubles.append)
        page.goto(path.as_uri())
        assert [getattr(each, "url", each) for each in troubles] == [path.as_uri()]
        assert sentence in page.inner_text("body") and HOSTILE in page.inner_text("body")
        assert page.locator("script, img:not(picture > img)").count() == 0
        picture = page.locator("img").first
        assert picture.evaluate("x => x.naturalWidth") > 600
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        pictures.add(picture.evaluate("x => x.currentSrc"))
        page.close()
    assert len(pictures) == 2


def test_groups_start_with_the_largest_finding(cli, tmp_path):
    pytest.importorskip("pyarrow")
    counts = np.random.default_rng(0).poisson(np.repeat([[20] * 3, [20, 60, 30]], 150, axis=0))
    pd.DataFrame(counts, columns=[*"abc"]).melt().to_csv(tmp_path / "a.csv", index=False)
    cli("changes", tmp_path / "a.csv", "--by", "variable", "--report", tmp_path / "a.html")
    text = (tmp_path / "a.html").read_text()
    assert [text.split(f'href="#g{k}">')[1][0] for k in range(3)] == ["b", "c", "a"]


def test_a_million_steps_make_a_small_page():
    x = np.random.default_rng(0).random(10**6) * np.repeat([1, 1.1], 500_000) > 0.9
    assert 20_000 < len(cpgen.find_changes(x, 0.5).to_html()) < 10**6


def test_a_notebook_shows_text_with_or_without_matplotlib(monkeypatch):
    result, pyplot = cpgen.find_changes(air(), 37), pytest.importorskip("matplotlib.pyplot")
    open_before = pyplot.get_fignums()
    assert "<img alt=" in result._repr_html_() and pyplot.get_fignums() == open_before
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    for text in (result._repr_html_(), cpgen.Segmentation.from_json(result.to_json()).to_html()):
        assert "fewer events above 37" in text and "<img" not in text


def test_the_call_reproduces_the_result():
    x, exposure = air().round(), air(1)
    names = vars(cpgen) | {"cpgen": cpgen, "x": x, "exposure": exposure, "table": x.to_frame()}
    search = cpgen.ExactChangePointSearch(cpgen.Rate(30, cycles=["year"]))
    for result in (
        cpgen.find_changes(x, None, exposure=exposure, trend=False, false_alarms=np.float64(0.01)),
        search.fit(x).result_,
        cpgen.fit_many(search, names["table"])[0],
    ):
        assert eval(result._details.origin.call, names) == result


def test_a_plain_ladders_ratio_is_not_told_as_one_of_values(stepped):
    page = cpgen.ThresholdLadder().evaluate(stepped, [300, 600]).to_html()
    assert "times as many exceedances of its thresholds" in page
