import codecs
import csv
import gzip
import shutil
import subprocess

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from pyopeinf import DataError
from pyopeinf.datasets import load_drinkless, simulate_drinkless

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")


@pytest.fixture
def load(tmp_path):
    def load(content):
        file = tmp_path / "trial"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_drinkless(file)

    return load


def text(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def with_notes(frame):
    return frame.assign(message='Try “yes, please”; or "no"\ncafé')


SAME = {
    "shuffled": lambda f: text(f.sample(frac=1, random_state=0).iloc[:, ::-1]),
    "bom": lambda f: text(f).encode("utf-8-sig"),
    "utf-16": lambda f: text(with_notes(f), sep="\t").encode("utf-16"),
    "utf-16 unmarked": lambda f: text(f).encode("utf-16-le"),
    "utf-16 big-endian": lambda f: codecs.BOM_UTF16_BE + text(f).encode("utf-16-be"),
    "utf-32": lambda f: text(f).encode("utf-32"),
    "cp1252": lambda f: text(with_notes(f)).encode("cp1252"),
    "decimal commas": lambda f: text(f.astype({"before_8pm": float}), sep=";", decimal=","),
    "windows lines": lambda f: text(f, lineterminator="\r\n"),
    "old mac lines": lambda f: text(f, lineterminator="\r"),
    "header case": lambda f: text(f.rename(columns=lambda c: c.title().replace("_", " "))),
    "blank rows": lambda f: "\n" + text(f).replace("\n", "\n\n,,,\n"),
    "title": lambda f: 'Drink Less, "by ID\n\n' + text(f),
    "separator line": lambda f: "sep=;\n" + text(f, sep=";"),
    "padding": lambda f: text(f).replace(",", " , "),
    "trailing commas": lambda f: text(f).replace("\n", ",\n").replace(",\n", "\n", 1),
    "row names": lambda f: text(f.assign(age=None), index=True, na_rep="NA", quoting=csv.QUOTE_ALL),
    "true and false": lambda f: text(f.astype({"primary_outcome": bool})),
    "no derived columns": lambda f: text(f.drop(columns=["treatment", "prob_B"])),
    "gzip": lambda f: gzip.compress(text(f).encode()),
}


@pytest.mark.parametrize("save", SAME.values(), ids=SAME)
def test_every_way_of_saving_gives_the_same_frame(stand_in, load, save):
    assert_frame_equal(load(save(stand_in)), stand_in)


def changed(frame, column, *, value):
    frame = frame.astype({column: object})
    frame.loc[31, column] = value
    return text(frame)


REFUSED = {
    "line 33, participant 0002e001, day 2": lambda f: changed(f, "before_8pm", value="NA"),
    "'subversion' must hold Z": lambda f: changed(f, "subversion", value="W"),
    "'prob_B' must hold": lambda f: changed(f, "prob_B", value=0.6),
    "'ID' must hold": lambda f: changed(f, "ID", value=""),
    "0002e001 has no rows for day 2": lambda f: changed(f, "days_since_download", value=3),
    "rows: 150, not 180; participants: 5, not 6": lambda f: text(f[30:]),
    "primary_outcome in arm X": lambda f: text(f.assign(primary_outcome=1)),
    r"\['before_8pm'\] are missing": lambda f: text(f.drop(columns="before_8pm")),
    "2 columns named 'ID'": lambda f: text(f.assign(id=1)),
    "spreadsheet.*'2.00E\\+01' at line 32": lambda f: text(f).replace("0002e001", "2.00E+01"),
    "spreadsheet.*'100' at line 2": lambda f: text(f).replace("0001e002", "100"),
    "Line 2 has 9 fields": lambda f: text(f).replace("0.", "0,"),
    "a total or a note": lambda f: text(f) + "Total,2790\n",
    "simulated": lambda f: text(simulate_drinkless(n_participants=6)),
    "no rows": lambda f: text(f[:0]),
    "nor a CSV whose header": lambda f: text(f, header=False),
    "workbook": lambda f: b"PK\x03\x04",
    "R workspace": lambda f: gzip.compress(b"RDX3\nX\n"),
    "Git LFS": lambda f: "version https://git-lfs.github.com/spec/v1\n",
    "web page": lambda f: "\n<html></html>",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_errors_name_the_cause(stand_in, load, cause):
    with pytest.raises(DataError, match=cause):
        load(REFUSED[cause](stand_in))


def test_participants_may_be_renumbered(stand_in, load):
    frame = load(text(stand_in.assign(ID=stand_in["ID"].factorize()[0] * 5)))
    assert set(frame["ID"]) == {"0", "5", "10", "15", "20", "25"}


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(lost=st.integers(2, 60) | st.integers(2, 4000))
def test_a_cut_off_csv_is_always_refused(stand_in, load, lost):
    with pytest.raises(DataError):
        load(text(stand_in)[:-lost])


R_WRITES = """
d <- read.csv("in.csv", colClasses = c(ID = "character", before_8pm = "numeric"))
d$subversion <- factor(d$subversion, c("", "X", "Y", "Z"))
d$age <- NA_integer_
d$note <- c("a, b", NA)
write.csv(d, "comma.csv"); write.csv2(d, "semicolon.csv"); write.table(d, "table.txt")
d$message <- factor(c("\\x93old\\x94", NA))
d <- structure(lapply(d, function(x) x[nrow(d):1]), row.names = c(NA, -nrow(d)),
               class = c("tbl_df", "tbl", "data.frame"))
names(d$ID) <- paste0("earlier", seq_along(d$ID))
saveRDS(d, "plain.rds", compress = FALSE); saveRDS(d, "old.rds", version = 2)
saveRDS(d, "xz.rds", compress = "xz"); saveRDS(d, "bzip2.rds", compress = "bzip2")
d$row <- 1:nrow(d)
saveRDS(d, "compact_sequence.rds")
saveRDS(list(a = 1), "../list.rds")
d$message <- addNA(d$message); d$subversion <- as.ordered(d$subversion)
d$date <- as.Date("2020-01-01"); d$visits <- as.list(d$ID); d$scores <- cbind(d$row, 0)
saveRDS(d, "other_types.rds")
saveRDS(`names<-`(d, sub("^age$", "before_8pm", names(d))), "../twice.rds")
d$days_since_download[5] <- NA
saveRDS(d, "../missing.rds")
"""


@needs_r
def test_files_written_by_r(stand_in, tmp_path, load):
    folder = tmp_path / "r"
    folder.mkdir()
    stand_in.to_csv(folder / "in.csv", index=False)
    (tmp_path / "write.R").write_text(R_WRITES)
    subprocess.run(["Rscript", tmp_path / "write.R"], cwd=folder, check=True)
    files = list(folder.iterdir())
    assert len(files) == 10
    for file in files:
        assert_frame_equal(load_drinkless(file), stand_in, obj=file.name)
    with pytest.raises(DataError, match="does not hold a data frame"):
        load_drinkless(tmp_path / "list.rds")
    with pytest.raises(DataError, match="2 columns named 'before_8pm'"):
        load_drinkless(tmp_path / "twice.rds")
    with pytest.raises(DataError, match="has no value at row 5, participant 3d3d3d3d"):
        load_drinkless(tmp_path / "missing.rds")
    plain = (folder / "plain.rds").read_bytes()
    for end in [*range(5, len(plain), 997), len(plain) - 1]:
        with pytest.raises(DataError, match="cut off"):
            load(plain[:end])


def test_the_real_trial_reads_the_same_as_a_csv(drinkless_path, load):
    frame = load_drinkless(drinkless_path)
    assert frame.shape == (10_470, 8)
    assert frame.dtypes.equals(simulate_drinkless(n_participants=1).dtypes.drop("simulated"))
    assert frame["days_since_download"].tolist() == list(range(1, 31)) * 349
    assert_frame_equal(load(text(frame[::-1], sep=";", decimal=",")), frame)


@needs_r
def test_the_real_trial_is_read_as_r_reads_it(drinkless_path, tmp_path):
    if drinkless_path.suffix != ".rds":
        pytest.skip("needs the RDS file")
    code = "f <- commandArgs(TRUE); write.csv(readRDS(f[1])[f[-(1:2)]], f[2])"
    frame = load_drinkless(drinkless_path)
    command = ["Rscript", "-e", code, drinkless_path, tmp_path / "trial.csv", *frame.columns]
    subprocess.run(command, check=True)
    assert_frame_equal(frame, load_drinkless(tmp_path / "trial.csv"))
