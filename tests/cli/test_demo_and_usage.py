from pathlib import Path

import pytest


def test_the_demo_writes_files_that_the_commands_take_and_can_be_run_again(command):
    status, output, _ = command("demo")
    assert status == 0
    assert all(Path(word).exists() for word in output.split() if word.startswith("demo/"))
    assert len([*Path("demo/reports").glob("*.html")]) == 2
    assert command("demo") == (0, output, "")
    assert "8 processed" in command("hrv", "demo/recordings", "-o", "cohort", "--jobs", "1")[1]


def test_the_demo_spares_a_file_of_the_users(command):
    Path("river.csv").write_text("mine")
    status, _, errors = command("demo", "-o", ".")
    assert (status, "river.csv exists" in errors) == (1, True)
    assert [path.read_text() for path in Path().iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("hrv a.txt --windwo 300", "--window"),
        ("hrv a.txt --min_interval=200", "--min-interval"),
        ("hrv a.txt --ext", "--extended"),
        ("clean a.txt --colum level", "--column"),
        ("hrv a.txt --sensor optcal", "optical"),
        ("claen a.txt", "clean"),
    ],
)
def test_a_mistyped_word_gets_a_suggestion(command, typed, meant):
    status, _, errors = command(*typed.split())
    assert (status, f"did you mean {meant}?" in errors) == (2, True)


def test_a_flag_like_no_other_gets_none(command):
    status, _, errors = command("hrv", "a.txt", "--zzz")
    assert (status, "--zzz" in errors, "did you mean" in errors) == (2, True, False)
