"""Files as people export them give the result of the clean file."""

import pytest
from programs import ROOT, draws_of, run

INPUTS = ROOT / "tests/fixtures/inputs"
SHORT = ["--chains", 1, "--warmup", 100, "--draws", 30]


def demo(file, folder, *extra, **options):
    arguments = ["--data", INPUTS / file, "--column", "close", "--prices", "--output", folder]
    return run("stochastic_volatility", *SHORT, *arguments, *extra, **options)


@pytest.mark.parametrize(
    ("file", "note"),
    [
        ("prices_newest_first.csv", "newest first"),
        ("prices_dollars.csv", ""),
        ("prices_three_header_rows.csv", "part of the header"),
        ("prices_row_names.txt", ""),
        ("prices_footer.csv", "taken as a note"),
    ],
)
def test_prices_in_other_shapes(tmp_path, file, note):
    assert demo("prices.csv", tmp_path / "clean").stderr == ""
    said = demo(file, tmp_path / "other").stderr
    assert note in said and bool(said) == bool(note)
    assert draws_of(tmp_path / "other") == draws_of(tmp_path / "clean")
    dated = ">2023-04<" in (tmp_path / "other/volatility.svg").read_text()
    assert dated == file.endswith(".csv")


def test_keep_order_takes_the_rows_as_they_come(tmp_path):
    lines = (INPUTS / "prices_newest_first.csv").read_text().splitlines()
    (tmp_path / "undated.csv").write_text("\n".join(line.split(",")[1] for line in lines))
    demo(tmp_path / "undated.csv", tmp_path / "undated")
    assert demo("prices_newest_first.csv", tmp_path / "kept", "--keep-order").stderr == ""
    assert draws_of(tmp_path / "kept") == draws_of(tmp_path / "undated")


def test_a_run_that_ordered_its_rows_resumes_so(tmp_path):
    demo("prices_newest_first.csv", tmp_path)
    assert "newest first" in demo("prices_newest_first.csv", tmp_path, "--resume").stderr


def test_counts_are_put_in_order_too(tmp_path):
    lines = [f"{2000 + t // 12},{t % 12 + 1},{t * t % 7},{t % 3}\n" for t in range(30)]
    for name, rows in [("forward", lines), ("backward", lines[::-1])]:
        (tmp_path / "c.csv").write_text("year,month,cases,z\n" + "".join(rows))
        run("poisson_counts", *SHORT, "--data", tmp_path / "c.csv", "--output", tmp_path / name)
    assert draws_of(tmp_path / "backward") == draws_of(tmp_path / "forward")


def test_a_trading_halt_is_named_with_its_remedy(tmp_path):
    said = demo("prices_halted.csv", tmp_path / "run", status=1).stderr
    assert "lines 53 to 101 give a run of 49 zero returns" in said and "--zeros-as-missing" in said
    assert not (tmp_path / "run").exists()
    assert "zero returns" in demo("prices_halted.csv", tmp_path / "fixed", "--sigma", 0.1).stderr
    assert demo("prices_halted.csv", tmp_path / "run", "--zeros-as-missing").stderr == ""


def test_a_sorted_table_of_areas_keeps_its_neighbours(tmp_path):
    order = [3, 1, 4, 2, 5]
    (tmp_path / "ids.csv").write_text(
        "id,cases,expected\n" + "".join(f"{k},{k},2\n" for k in order)
    )
    (tmp_path / "rows.csv").write_text("cases,expected\n" + "".join(f"{k},2\n" for k in order))
    for name, place in [("ids", lambda k: k), ("rows", lambda k: order.index(k) + 1)]:
        pairs = "".join(f"{place(k)},{place(k + 1)}\n" for k in range(1, 5))
        (tmp_path / f"{name}_edges.csv").write_text("from,to\n" + pairs)
        run("disease_map", *SHORT, "--data", tmp_path / f"{name}.csv", "--output", tmp_path / name)
    assert draws_of(tmp_path / "ids") == draws_of(tmp_path / "rows")
