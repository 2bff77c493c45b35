import io

import pandas as pd
import pytest
from django.core.management import CommandError, call_command

from tests.clp.sampling.support import customers
from tests.support import ngarkesa, shared


def sample(path, *options):
    out = io.StringIO()
    call_command("sample", path, "--seed=1", *options, stdout=out, verbosity=0)
    return pd.read_csv(io.StringIO(out.getvalue()), dtype={"meter": str})


def test_it_needs_no_database_and_leaves_out_whom_article_9_does(tmp_path):
    rows = [
        "007,5,1000",
        "008,5,1001",
        "009,4/01,20000",
        "010,6,20001",
        "011,7,3000",
        "012,4,9000",
        "013,2,5000",
    ]
    (path := tmp_path / "register.csv").write_text("\n".join(["meter,tariff_group,annual_kwh", *rows]))
    done = ngarkesa(
        "sample", path, "--precision", 10, "--confidence", 90, "--seed", 1, NGARKESA_HOME=str(tmp_path / "h")
    )
    assert done.stdout.splitlines() == [
        "meter,group,stratum,role,weight",
        "008,household-1,1,sample,1",
        "009,household-3,1,sample,1",
    ]
    assert "SHA-256" in done.stderr
    assert not list(tmp_path.rglob("PG_VERSION"))


def test_weights_add_up_to_each_group_of_the_london_register():
    path = shared("data", "london", "register.csv")
    kwh, drawn = pd.read_csv(path).annual_kwh, sample(path)
    expected = pd.cut(kwh, [1000, 7200, 12000, 20000]).value_counts(sort=False).tolist()
    assert drawn[drawn.role == "sample"].groupby("group").weight.sum().tolist() == pytest.approx(expected)


def test_options_change_the_sample(tmp_path):
    customers(3000).drop(columns="group").to_csv(path := tmp_path / "register.csv", index=False)
    usual = sample(path)
    assert len(sample(path, "--precision=5")) > 3 * len(usual) > 3 * len(sample(path, "--error-ratio=0.3"))
    assert sample(path, "--target=household-1=20/95").equals(
        sample(path, "--precision=20", "--confidence=95")
    )
    assert sample(path, "--strata=3", "--cross=electric_heating").stratum.nunique() == 6
    assert set(sample(path, "--reserve=0").role) == {"sample"}


@pytest.mark.parametrize(
    ("rows", "option", "cause"),
    [
        ("A,5,900", "--precision=10", "no customer that can be sampled"),
        ("A,5,2000", "--precision=0", "precision"),
        ("A,5,2000", "--confidence=100", "confidence"),
        ("A,5,2000", "--target=offices=10/90", "no customers to sample in: offices"),
        ("A,5,2000", "--target=household-1", "like offices=15/95"),
        ("A,5,2000\nA,5,3000", "--precision=10", "also in row 2"),
    ],
)
def test_impossible_input_is_named(tmp_path, rows, option, cause):
    (path := tmp_path / "register.csv").write_text(f"meter,tariff_group,annual_kwh\n{rows}\n")
    with pytest.raises(CommandError, match=cause):
        sample(path, option)
