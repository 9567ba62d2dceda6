import io
import sys

import pytest

from gridcast_pipeline.cli import main
from gridcast_pipeline.cli.printing import plain_console
from gridcast_pipeline.core.errors import GridcastError

TEXT = "−7.6 MW ≥ 2 × √3 → Ōtāhuhu, Café 30 °C 北"


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("cp1252", r"-7.6 MW >= 2 × sqrt3 -> Otahuhu, Café 30 °C \u5317"),
        ("ascii", r"-7.6 MW >= 2 x sqrt3 -> Otahuhu, Cafe 30 deg C \u5317"),
        ("utf-8", TEXT),
    ],
)
def test_every_way_of_printing_stays_readable_in_a_pipe(encoding, expected, monkeypatch):
    def command(prog_name):
        print(TEXT)
        plain_console().print(TEXT)
        raise GridcastError(TEXT)

    pipes = {name: io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for name in ("stdout", "stderr")}
    for name, pipe in pipes.items():
        monkeypatch.setattr(sys, name, pipe)
    monkeypatch.setattr(main, "app", command)
    with pytest.raises(SystemExit):
        main.main()
    printed = [pipe.buffer.getvalue().decode(encoding).splitlines() for pipe in pipes.values()]
    assert printed == [[expected, expected], [f"Error: {expected}"]]
