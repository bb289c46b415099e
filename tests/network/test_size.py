"""Input past the stated limits is refused, and a failed write damages nothing."""

import errno
import os
import sys
import zipfile

import pandas as pd
import pytest

import resilnet
from resilnet.files import write_text
from tests.network.samples import BASE, as_workbook, load, problems, save_folder
from tests.networks import tables


def test_a_billion_periods():
    (problem,) = problems({"settings": "setting,value\nperiods,1000000000"})
    assert "too many periods: 1,000,000,000, and the limit is 10,000" in problem.message


def test_small_tables_that_expand_to_a_huge_model():
    scenarios = "scenario,probability\nstorm,1\n" + "\n".join(f"s{k},0" for k in range(5000))
    (problem,) = problems({"settings": "setting,value\nperiods,10000", "scenarios": scenarios})
    assert "too many values in the expanded tables" in problem.message


def test_transport_that_makes_too_many_lanes():
    frames = tables(**BASE, transport="origin_role,destination_role\ndc,dc")
    depots = pd.DataFrame({"site": range(1100), "role": "dc", "latitude": 0, "longitude": 0})
    with pytest.raises(resilnet.InputError, match="transport: too many rows in a table"):
        resilnet.load_network(frames | {"sites": pd.concat([frames["sites"], depots])})


def test_too_many_rows_and_too_many_bytes(tmp_path):
    save_folder(tmp_path, lanes="origin,destination\n" + "a,b\n" * 1_000_001)
    assert "lanes: too many rows" in str(problems(tmp_path)[0])
    os.truncate(tmp_path / "lanes.csv", 64_000_001)
    assert "lanes: too many bytes in a file" in str(problems(tmp_path)[0])


def test_a_workbook_that_unpacks_to_too_much(tmp_path):
    as_workbook().save(tmp_path / "network.xlsx")
    with zipfile.ZipFile(tmp_path / "network.xlsx", "a") as archive:
        archive.writestr("padding", "x")
        archive.getinfo("padding").file_size = 3 * 10**9
    assert "once unpacked" in problems(tmp_path / "network.xlsx")[0].message


@pytest.mark.skipif(sys.platform != "linux", reason="only there is the reader's memory capped")
@pytest.mark.parametrize("cell", ["XFD1048576", "CA1000000"])
def test_a_stray_value_far_from_the_table(tmp_path, cell):
    book = as_workbook()
    book["lanes"][cell] = 1
    book.save(tmp_path / "network.xlsx")
    assert "Delete the rows, columns and sheets" in problems(tmp_path / "network.xlsx")[0].message


@pytest.fixture
def disk_fills_after(monkeypatch):
    def arrange(files):
        room = iter(range(files))

        def fsync(_):
            if next(room, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(os, "fsync", fsync)

    return arrange


def test_a_full_disk_leaves_the_earlier_file(tmp_path, disk_fills_after):
    disk_fills_after(1)
    write_text(tmp_path / "front.csv", "first")
    with pytest.raises(resilnet.InputError, match=r"Cannot write .*front\.csv: No space left"):
        write_text(tmp_path / "front.csv", "second")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"front.csv": "first"}


@pytest.mark.parametrize(("name", "files"), [("folder", 9), ("book.xlsx", 0)])
def test_a_full_disk_leaves_no_part_of_a_network(tmp_path, disk_fills_after, name, files):
    disk_fills_after(files)
    with pytest.raises(resilnet.InputError, match="No space left"):
        resilnet.save_network(load(), tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_a_run_cut_short_by_a_full_disk_is_not_taken_for_a_whole_one(tmp_path, disk_fills_after):
    run = resilnet.solve_exact(load(), objectives="cost", workers=1, out=tmp_path / "first")
    disk_fills_after(11)
    with pytest.raises(resilnet.InputError, match="No space left"):
        resilnet.save_run(run, tmp_path / "second")
    with pytest.raises(resilnet.InputError, match="not a finished run"):
        resilnet.load_run(tmp_path / "second")
    assert resilnet.load_run(tmp_path / "first").front["cost"].tolist() == run.front["cost"].tolist()


def test_a_folder_that_cannot_be_made(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(resilnet.InputError, match="Cannot write"):
        resilnet.solve_exact(load(), out=tmp_path / "file" / "run")
